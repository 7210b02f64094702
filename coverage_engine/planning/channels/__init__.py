"""Frequency planning: channel ranking, channel assignment and reuse distance."""
