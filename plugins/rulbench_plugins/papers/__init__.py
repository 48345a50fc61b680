"""A folder per paper: its method, our additions, and the reproduction of its figures."""
