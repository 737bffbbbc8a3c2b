"""Arrays only: response spaces, bases, the fit and batched null statistics."""
