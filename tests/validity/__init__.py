"""Simulations of true null hypotheses: `make validity`."""
