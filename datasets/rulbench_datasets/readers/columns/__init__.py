"""What each column means: device, time, health, lives, signals and leaks."""
