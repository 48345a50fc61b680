"""From tables of any layout to one long table."""
