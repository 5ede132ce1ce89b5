"""Copulas. ``base.py`` says what a family must do, and each family has a file of its own."""

# Release 0.1.0 had these here, and its pickles look for them here.
from .elliptical import Elliptical
from .laplace import Laplace
from .student import StudentT

__all__ = ["Elliptical", "Laplace", "StudentT"]
