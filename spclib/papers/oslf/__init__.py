"""Chin and Apley, *A linear filtering method for statistical process control with autocorrelated data*."""
