"""Tests of errors, files, compiled kernels and worker threads."""
