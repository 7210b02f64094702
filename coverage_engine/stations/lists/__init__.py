"""Station lists, from cells to Transmitters."""
