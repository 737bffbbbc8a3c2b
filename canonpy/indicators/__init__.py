"""Indicator species."""
