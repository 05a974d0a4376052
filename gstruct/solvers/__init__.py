"""Arrays in; solution and certificate out. Internal."""
