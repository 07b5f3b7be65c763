"""`mccp app`: plan on a map, in the browser. Only `server` and `views` need the extra."""
