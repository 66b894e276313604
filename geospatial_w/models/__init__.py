"""From a formula to a Fit: the design, a table of estimators, and inference."""
