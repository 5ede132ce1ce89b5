"""The classes that release 0.1.0 pickled inside a ``Norta`` or an ``Elliptical``.

Nothing imports this module but ``pickle``. As each object is loaded, it turns into today's.
"""

import abc
from typing import Any

from .._input import laws
from .._input.labels import Labels
from . import continuous, discrete, reading, risks


def _become(old: Any, new: object) -> None:
    old.__class__ = type(new)
    vars(old).update(vars(new))


class Marginal(abc.ABC):  # noqa: B024 (an object can only change to a class with the same base)
    def __setstate__(self, state: dict[str, Any]) -> None:
        if laws.methods_of(state["source"]) is None:  # a bare function, accepted at the time
            functions = continuous.Functions(state["_ppf"])
            _become(self, continuous.Continuous(state["name"], functions))
        else:
            _become(self, reading.as_marginal(state["source"], state["name"]))


class Empirical(Marginal):
    _order_statistic = None  # the pickles look up a method of this name

    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(self, discrete.Empirical(state["name"], state["values"]))


class Marginals:
    def __setstate__(self, state: dict[str, Any]) -> None:
        labels = Labels.from_stored(state["labels"])
        _become(self, risks.Marginals(state["distinct"], state["index"], labels))
