"""Detrended ordination and weighted-averaging calibration."""
