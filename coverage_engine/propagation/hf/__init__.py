"""The HF loss budget."""
