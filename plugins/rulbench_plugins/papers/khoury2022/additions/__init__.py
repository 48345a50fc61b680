"""What the default `eefig` adds to the paper. None of this is in Khoury et al. (2022)."""
