"""The earth-ionosphere waveguide of ITU-R P.684-8, from a plasma to a sum of modes."""
