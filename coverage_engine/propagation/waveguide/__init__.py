"""The earth-ionosphere waveguide of ITU-R P.684-8: the ionosphere, its modes and their sum."""

HPRIME_LIMITS_KM = (40.0, 100.0)
"""The allowed range of the reference height h′ of Wait's profile."""

BETA_LIMITS_PER_KM = (0.2, 2.0)
"""The allowed range of the sharpness β of Wait's profile."""

MODE_LIMIT_DB = 50.0
"""By default, modes with more attenuation than this, in dB per 1000 km, are left out."""

MODE_SUM_METHODS = ("conversion", "wkb")
