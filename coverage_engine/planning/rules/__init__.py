"""Service criteria and interference rule sets, with their built-in TOML files."""
