"""Groups of Transmitter's keywords, which the command line needs without importing that class."""

POWER_KEYWORDS = frozenset({"emrp_kw", "cmf_v", "power_kw"})
"""The three forms of a station's power, of which only one may be given."""

RADIATION_KEYWORDS = POWER_KEYWORDS | {
    "efficiency_percent",
    "loss_ohm",
    "feeder_loss_db",
    "antenna",
}
"""The keywords for the power and the antenna, which may differ between the day and the night."""
