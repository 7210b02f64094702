"""Service areas, interference and the choice of frequencies."""
