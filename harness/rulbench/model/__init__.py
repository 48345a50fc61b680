"""The nouns: devices, fleets, predictions, results, and the classes that plugins extend."""
