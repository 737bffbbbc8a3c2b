"""Spatial eigenvectors."""
