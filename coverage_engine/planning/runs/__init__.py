"""Regional runs: one plan, many stations, work that is kept and reused."""
