"""Maps of the ground: their formats, and how they stack."""
