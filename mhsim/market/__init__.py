"""Today's date, spots, curves, fixings and quoting conventions."""
