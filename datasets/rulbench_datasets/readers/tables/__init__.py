"""A table of cells, and what its headings and cells hold."""
