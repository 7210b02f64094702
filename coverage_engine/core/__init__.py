"""Errors, checks, notices, whole-file writing, threads and the Numba policy."""
