"""Tests of planning studies and runs."""
