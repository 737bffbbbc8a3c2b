"""The version of canonpy."""

__version__ = "0.1.0"
