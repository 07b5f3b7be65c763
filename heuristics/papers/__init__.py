"""The published heuristics, each as its paper describes it."""
