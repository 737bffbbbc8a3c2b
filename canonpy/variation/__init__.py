"""Variation partitioning."""
