"""Books as people keep them, in TOML, spreadsheets and data frames, read into trades."""
