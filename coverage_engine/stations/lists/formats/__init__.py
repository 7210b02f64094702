"""The files that lists come in, each read into a table."""
