"""Help for learned models: windows, a validation split, and distributions from errors."""
