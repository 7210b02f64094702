"""The choice of frequencies."""
