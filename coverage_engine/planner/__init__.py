"""A local page on the public functions. It holds no physics."""
