"""Terrain heights from digital elevation models."""
