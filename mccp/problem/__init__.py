"""What a problem, a solution and a limit are. Imports nothing else of ours."""
