"""Transformations, dissimilarities and spatial eigenvectors."""
