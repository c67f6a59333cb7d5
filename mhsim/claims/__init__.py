"""Claims: what is left of a trade today, in years, and what it pays on each path."""
