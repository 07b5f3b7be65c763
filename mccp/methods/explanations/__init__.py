"""Short solves after the answer is known, which say why it is what it is."""
