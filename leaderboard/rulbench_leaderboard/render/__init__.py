"""A board as text: for the terminal, documents and other programs."""
