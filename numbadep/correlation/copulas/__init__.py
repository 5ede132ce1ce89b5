"""Copulas: what each family is, how its rows are drawn, and how one is fitted to data."""

# Release 0.1.0 had these here, and its pickles look for them here.
from .mixtures import Elliptical, Laplace, StudentT

__all__ = ["Elliptical", "Laplace", "StudentT"]
