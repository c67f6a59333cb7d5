"""Tools for putting a trade together: solve for a term, and see what a strip will pay."""
