"""The embedded fleets, which need no download."""
