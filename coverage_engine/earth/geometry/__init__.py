"""Planes, grids and regions, and how values move between them."""
