"""Fitting a copula to data by the likelihood of their ranks, and choosing among families."""
