"""The wave-hop method of ITU-R P.684-8."""
