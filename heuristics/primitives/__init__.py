"""Small parts that the compiled searches share."""
