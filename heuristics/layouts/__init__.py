"""The form in which searches exchange solutions, and ways to make a first one."""
