"""Tests of allocation studies and array design."""
