"""The ground wave of ITU-R P.368 over real ground and terrain."""
