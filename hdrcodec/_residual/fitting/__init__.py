"""Least squares for the predictors' weights, and how hard to search."""
