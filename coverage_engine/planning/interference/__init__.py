"""Who disturbs whom: the engine, and the studies of one station."""
