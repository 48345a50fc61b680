"""The result store, and the fingerprints that say when its content is out of date."""
