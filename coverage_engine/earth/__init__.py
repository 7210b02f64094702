"""Geodesics, grids, conductivity and terrain."""
