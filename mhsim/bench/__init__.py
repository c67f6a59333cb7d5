"""`mhsim bench`: how long the usual work takes on this machine."""
