"""Which column is the device, the time and the health, and which columns leak the end of life."""
