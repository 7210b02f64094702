"""Regional runs: compute the many stations of a plan, with a cache for reuse in later runs."""
