"""Writers of tables as CSV, JSON and Excel workbooks."""
