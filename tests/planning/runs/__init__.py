"""Tests of plans and their runs."""
