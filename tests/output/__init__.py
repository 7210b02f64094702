"""Tests of output files, pictures and reports."""
