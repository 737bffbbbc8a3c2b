"""Model building: single-term changes, stepwise selection and variation partitioning."""
