"""A frozen, labelled fit, with its scores, predictions and diagnostics."""
