"""Several versions of one question, solved and reported side by side."""
