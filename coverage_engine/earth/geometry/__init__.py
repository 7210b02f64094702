"""Map projections, grids and regions, and the transfer of values between grids."""
