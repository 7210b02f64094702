"""Field measurements: reading them, their local means, and the ground that they imply."""
