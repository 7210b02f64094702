"""Planning studies: service areas, interference, allocation, channel choice and batch runs."""
