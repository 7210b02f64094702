"""From a transmitter, the earth and a model to a labelled xarray Dataset."""
