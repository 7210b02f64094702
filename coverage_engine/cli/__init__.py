"""The command line. Slow libraries are imported only when a command runs, so help is fast."""
