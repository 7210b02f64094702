"""Tests of service-area studies."""
