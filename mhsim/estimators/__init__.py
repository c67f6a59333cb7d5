"""The ways of valuing a claim, and the choice among them."""
