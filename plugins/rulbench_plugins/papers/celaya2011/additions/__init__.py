"""What the default `ekf`, `pf` and `gpr` add to the paper."""
