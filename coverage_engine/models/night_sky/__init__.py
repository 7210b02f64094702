"""The LF and MF night sky wave of ITU-R P.1147, the FCC and RJ81."""
