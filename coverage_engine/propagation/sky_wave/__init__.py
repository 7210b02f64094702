"""The LF and MF sky wave by night, and its fading."""
