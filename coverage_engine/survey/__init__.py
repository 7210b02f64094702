"""Read field measurements, compare them with predictions, and fit the ground's conductivity."""
