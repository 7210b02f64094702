"""The writer of the HTML report, with its templates."""
