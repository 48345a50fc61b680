"""The reader of users' own files. Each layer imports only those listed before it.

tables    a table of cells, and what its headings and cells hold
formats   from a file's bytes to tables
columns   which column is the device, the time and the health
layouts   from tables of any layout to one long table
fleet     from the long table to records, lives, signals and conditions
reader    these steps in order
"""
