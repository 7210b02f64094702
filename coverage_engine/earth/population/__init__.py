"""Population data, towns and countries."""
