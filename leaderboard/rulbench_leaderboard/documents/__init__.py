"""Boards and comparisons for a paper or a notebook. Names stay text in every format."""
