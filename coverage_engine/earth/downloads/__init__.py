"""Fill and empty the user's cache. Nothing else uses the network."""
