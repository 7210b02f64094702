"""What a user may choose, each thing declared once. Nothing heavy is imported here."""
