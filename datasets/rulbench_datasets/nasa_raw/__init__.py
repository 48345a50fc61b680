"""`bench data import`: NASA's raw recordings, summarised into a tidy table."""
