"""The test suite and its helper modules."""
