"""`auto` and `exact`: tables of stages, and the loop that runs one. Start at `strategies`."""
