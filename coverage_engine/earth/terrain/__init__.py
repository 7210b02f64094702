"""Heights."""
