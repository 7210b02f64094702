"""Data about the earth: geometry, conductivity, terrain, population and the atmosphere."""
