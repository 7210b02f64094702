"""Tests of the functions that return field strength on maps, on paths and at points."""
