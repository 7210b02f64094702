"""Propagation physics on plain numbers and arrays, without files, map projections or xarray."""
