"""Ground conductivity maps: read their formats, combine them, and trace paths across them."""
