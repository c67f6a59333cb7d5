"""Products: term sheets as they were agreed, and their resolution into claims."""
