"""What happens in one fold, and how its predictions are scored. The no-leak rules live here."""
