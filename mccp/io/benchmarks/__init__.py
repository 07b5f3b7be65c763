"""The files of the literature: their layouts, and where to fetch them."""
