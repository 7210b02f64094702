"""Tests of the propagation models."""
