"""Tests of the propagation formulas."""
