"""Transformations and dissimilarities."""
