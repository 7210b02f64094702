"""Download datasets to the user's cache and remove them. No other package uses the network."""
