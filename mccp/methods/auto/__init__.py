"""`auto` and `exact`: a plan of stages, and the loop that runs it. Start at `plan`."""
