"""The slopes of capital, as users get them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from .._input.labels import Labels, name_as_text
from .._input.types import ArrayOrFrame, Numbers
from .._printing import aligned, amounts_up_to
from .._storage import public
from ..copulas.hierarchy import Path
from ..correlation.matrix import upper_pairs
from ..risk.measures import Measure, title_of

MOVE = 0.1  # of a correlation, whose effect is shown
PRINTED_PAIRS = 10
ALL = "all"  # stands for both risks, where all the pairs move together
TOP = "top"  # the name of the group that has none


class Slope(NamedTuple):
    """Numbers, or a matrix of each."""

    value: Numbers
    error: Numbers
    move: Numbers  # how far the correlation can rise, up to MOVE


class GroupSlopes(NamedTuple):
    labels: Labels
    of_pairs: Slope | None  # None under a copula with one parameter
    together: Slope | None  # of all the pairs, if they have one number

    def shown(self) -> Slope:
        """Return the fields of a result: labelled matrices if there are any."""
        if self.of_pairs is not None:
            return Slope(*map(self.labels.on_matrix, self.of_pairs))
        assert self.together is not None
        return self.together


class Entry(NamedTuple):
    """One line of the table."""

    group: Path
    first: Any
    second: Any
    slope: float
    standard_error: float
    move: float


def _entries_of(group: Path, names: Any, slope: Slope) -> Iterator[Entry]:
    values, errors, moves = np.broadcast_arrays(*map(np.asarray, slope))
    if values.ndim == 0:
        yield Entry(group, ALL, ALL, float(values), float(errors), float(moves))
        return
    names = names or range(len(values))
    for i, j in upper_pairs(len(values)).T:
        yield Entry(group, names[i], names[j], values[i, j], errors[i, j], moves[i, j])


@public
@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """The slope of capital in each correlation. It prints its ten largest pairs.

    Attributes
    ----------
    total : float
        The capital itself, from the same sample.
    slopes, standard_errors : (d, d) ndarray or DataFrame
        ``slopes[i, j]`` is the change in capital for each unit of ``corr[i, j]``, with
        ``corr[j, i]`` moving too. Under a copula with one parameter each is one float, for all the
        pairs moving together. For a ``Hierarchy`` each is a dict of those, by the path of each
        group: ``()`` is the top, and ``("life", "lapse")`` is two down.
    common_slopes, common_standard_errors : dict
        For each group of a ``Hierarchy`` whose pairs all have one number, the slope in that number.
    measure : str
        For a distortion, its ``repr``.
    level : float
        NaN for a distortion.

    See Also
    --------
    correlation_sensitivity, plot.sensitivity

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> risks = {"fire": stats.norm(0, 3), "storm": stats.norm(0, 4), "cyber": stats.norm(0, 1)}
    >>> pairs = nd.correlation_sensitivity(risks, 0.25, rng=1).to_frame()
    >>> pairs.loc[0, ["first", "second"]].tolist()
    ['fire', 'storm']
    """

    total: float
    slopes: ArrayOrFrame
    standard_errors: ArrayOrFrame
    measure: str
    level: float
    _labels: Labels = field(default_factory=Labels)
    common_slopes: dict[Path, float] = field(default_factory=dict, kw_only=True)
    common_standard_errors: dict[Path, float] = field(default_factory=dict, kw_only=True)
    _moves: Any = field(default=MOVE, kw_only=True)  # laid out like the slopes
    _parts: dict[Path, Any] | None = field(default=None, kw_only=True)  # each group's names

    @classmethod
    def _of_matrix(cls, total: float, found: GroupSlopes, measure: Measure) -> Self:
        slopes, errors, moves = found.shown()
        return cls(total, slopes, errors, measure.name, measure.level, found.labels, _moves=moves)

    @classmethod
    def _of_tree(cls, total: float, found: dict[Path, GroupSlopes], measure: Measure) -> Self:
        shown = {path: group.shown() for path, group in found.items()}
        common = {path: group.together for path, group in found.items() if group.together}
        return cls(
            total,
            {path: slope.value for path, slope in shown.items()},
            {path: slope.error for path, slope in shown.items()},
            measure.name,
            measure.level,
            found[()].labels,
            common_slopes={path: slope.value for path, slope in common.items()},
            common_standard_errors={path: slope.error for path, slope in common.items()},
            _moves={path: np.asarray(slope.move) for path, slope in shown.items()},
            _parts={path: group.labels.names for path, group in found.items()},
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_labels": self._labels.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _labels=Labels(**state["_labels"]))

    def _unranked_entries(self) -> Iterator[Entry]:
        if self._parts is None:
            whole = Slope(self.slopes, self.standard_errors, self._moves)
            yield from _entries_of((), self._labels.names, whole)
            return
        for path, names in self._parts.items():
            own = Slope(self.slopes[path], self.standard_errors[path], self._moves[path])
            entries = list(_entries_of(path, names, own))
            yield from entries
            if path in self.common_slopes and len(entries) > 1:  # else it is the one entry
                move = min(entry.move for entry in entries)
                common = Slope(self.common_slopes[path], self.common_standard_errors[path], move)
                yield from _entries_of(path, names, common)

    def _entries(self) -> list[Entry]:
        """Return the lines, from that with the largest slope in size down."""
        return sorted(self._unranked_entries(), key=lambda entry: -abs(entry.slope))

    def _names_of(self, entry: Entry) -> list[str]:
        """Return a line's group, if there are groups, and its pair."""
        pair = [name_as_text(entry.first), name_as_text(entry.second)]
        return pair if self._parts is None else [name_as_text(entry.group) or TOP, *pair]

    def to_frame(self) -> ArrayOrFrame:
        """Return a DataFrame with a row for each pair, by the size of its slope.

        Its columns are "first", "second", "slope", "standard_error", "effect" and "move". The
        effect is the slope times the move, which is 0.1, or as far as that pair's correlation can
        rise. A ``Hierarchy`` adds "group", and a row for "all" the pairs of each group that has one
        number. Without pandas, it is a dict of those.
        """
        entries = self._entries()
        slopes, errors, moves = np.array([entry[-3:] for entry in entries]).T
        fields = {
            "first": [entry.first for entry in entries],
            "second": [entry.second for entry in entries],
            "slope": slopes,
            "standard_error": errors,
            "effect": moves * slopes,
            "move": moves,
        }
        if self._parts is not None:
            names = np.array([self._names_of(entry) for entry in entries]).T.tolist()
            fields = {"group": names[0], **fields, "first": names[1], "second": names[2]}
        return self._labels.on_fields(fields)

    def __repr__(self) -> str:
        entries = self._entries()
        shown = entries[:PRINTED_PAIRS]
        effects = [(entry.move * entry.slope, entry.move * entry.standard_error) for entry in shown]
        amount = amounts_up_to(max(abs(self.total), np.abs(effects).max()))
        names = len(self._names_of(shown[0]))
        cells = [[*[""] * names, f"effect of +{MOVE}", "standard error", ""]]
        for entry, figures in zip(shown, effects, strict=True):
            cells.append([*self._names_of(entry), *map(amount, figures), short_move(entry)])
        lines = [f"{title_of(self.measure, self.level)}: {amount(self.total)}"]
        lines += aligned(cells, names)
        if len(entries) > PRINTED_PAIRS:
            lines.append(f"and {len(entries) - PRINTED_PAIRS:,} smaller pairs")
        return "\n".join(lines)


def short_move(entry: Entry) -> str:
    """Say so if an effect is that of less than the usual move."""
    return f"(of +{entry.move:.2g}, the most)" if round(entry.move, 9) < MOVE else ""
