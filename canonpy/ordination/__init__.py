"""The fitting functions and `Ordination`, a thin front whose methods delegate."""
