"""Tests of conductivity, terrain, noise, rasters and geometry."""
