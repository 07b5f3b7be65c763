"""Plain routines that confirm a stored bound. They share no code with those that found it."""
