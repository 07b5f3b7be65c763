"""The way in: check a request, run its method, and state what is proven."""
