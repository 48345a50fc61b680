"""Numerical parts that several methods use. Nothing here is a plugin."""
