"""Tests, benchmarks and simulation studies."""
