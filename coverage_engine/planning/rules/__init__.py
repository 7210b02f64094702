"""The criteria of service and the rules of interference, with their built-in files."""
