"""Estimating parameters by least squares and MCMC."""
