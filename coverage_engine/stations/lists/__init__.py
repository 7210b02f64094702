"""Read station lists: recognise their columns, and convert their rows to Transmitters."""
