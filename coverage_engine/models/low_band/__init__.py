"""The models below 150 kHz (ITU-R P.684-8) on real paths."""
