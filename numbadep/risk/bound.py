"""The module in which release 0.1.0 kept ``Bound``. Its pickles still ask for it here."""

from .bounds.result import Bound

__all__ = ["Bound"]
