"""Sites chosen on merged clients: the engine of `aggregate`, which `auto` uses too."""
