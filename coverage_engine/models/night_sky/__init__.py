"""The LF and MF sky wave of ITU-R P.1147 and of the FCC."""
