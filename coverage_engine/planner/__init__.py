"""The planner: a local web page that calls the public functions. It contains no physics."""
