"""The earth-ionosphere waveguide of ITU-R P.684-8: the ionosphere, its modes and their sum."""

HPRIME_LIMITS_KM, BETA_LIMITS_PER_KM = (40.0, 100.0), (0.2, 2.0)
"""The limits of Wait's two parameters."""

MODE_LIMIT_DB = 50.0
"""Modes that lose more than this in 1000 km are left out."""

MODE_SUM_METHODS = ("conversion", "wkb")
