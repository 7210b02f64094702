"""Readers for users' tables and documents: CSV, workbooks, TOML, XML, numbers and positions."""
