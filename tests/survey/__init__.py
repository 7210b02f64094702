"""Tests of the analysis of measurements."""
