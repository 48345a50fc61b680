"""`bench plot`. Each kind describes a `Plot`; `terminal` and `figure` draw any of them."""
