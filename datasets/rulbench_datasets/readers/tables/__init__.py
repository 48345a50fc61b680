"""A table of cells, and what its headings and cells hold. Every other folder builds on this."""
