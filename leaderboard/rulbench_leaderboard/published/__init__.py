"""Published results: writing, finding and verifying their files."""
