"""The HF sky wave on real paths."""
