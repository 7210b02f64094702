"""The ground wave's delay."""
