"""Tests of the interactive planner."""
