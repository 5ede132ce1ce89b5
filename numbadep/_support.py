"""The modules in which release 0.1.0 kept some classes. Its pickles still ask for them here."""

import sys

from . import _errors
from ._input import vector

sys.modules[f"{__name__}.errors"] = _errors
sys.modules[f"{__name__}.table"] = vector
