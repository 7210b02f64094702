"""The settings that a user can give, each declared once.

The command line's help reads these modules, so they import no slow library at start-up.
"""
