"""Finite differences, for continuous barriers in a model with one factor."""
