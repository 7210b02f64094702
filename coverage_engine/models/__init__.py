"""The propagation models, with one folder for each, and the registry that lists them."""
