"""Readers that convert each file format of station lists to a table."""
