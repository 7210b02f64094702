"""The propagation models, a folder each, and their table."""
