"""Multivariate regression trees."""
