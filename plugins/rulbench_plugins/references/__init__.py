"""Strong general methods to compare with. Each named `Predictor` in a module here is registered."""
