"""Tests of stations, antennas and station lists."""
