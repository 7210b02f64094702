"""Writers that convert results to files, pictures and reports."""
