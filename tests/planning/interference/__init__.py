"""Tests of interference studies."""
