"""Allocation studies: check a new or changed station against the rules, and design its array."""
