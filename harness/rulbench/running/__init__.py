"""A run: resolve names, plan the folds, and compute those that the store lacks."""
