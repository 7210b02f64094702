"""Run a propagation model for a set of receivers, and label the result as an xarray Dataset."""
