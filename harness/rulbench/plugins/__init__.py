"""Finding, loading and calling plugins, and starting a new one."""
