"""The page that `bench predict --report` writes."""
