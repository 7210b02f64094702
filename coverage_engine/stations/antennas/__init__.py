"""Patterns and towers."""
