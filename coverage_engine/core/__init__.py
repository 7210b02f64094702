"""Basic services for all layers: errors, input checks, notes, files, threads and compilation."""
