"""What every layer uses: checks of arguments, errors, limits, dates, tenors and tables."""
