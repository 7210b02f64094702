"""Tests of the declared settings."""
