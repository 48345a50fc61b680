"""From results to boards: which may be compared, who leads, and how sure that is."""
