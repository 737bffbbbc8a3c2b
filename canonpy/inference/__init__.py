"""Tests of a fitted model or an experiment."""
