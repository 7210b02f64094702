"""Nuisance fields, usable fields and the interference studies of one station."""
