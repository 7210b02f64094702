"""Transmitting stations: their power, their antennas, and the lists that describe them."""
