"""A book's risk as a trader hedges it: by quote, and along ladders of spots and vols."""
