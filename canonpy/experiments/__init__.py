"""The analysis of experiments: MANOVA, PERMANOVA, dispersions and response curves."""
