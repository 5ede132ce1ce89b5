"""What a column's name tells of it, however a vendor spells that name."""

import functools
import re
from collections.abc import Hashable, Iterable

from .labels import spelling

_YEAR = r"(sim(ulated|ulation)?_?)?(year|yr|period)"
_DRAW = rf"({_YEAR}|sim(ulation)?|scen(ario)?|trial|iter(ation)?|run|path)"
_COUNTED = rf"({_DRAW}|event|row|index)"
_NUMBER = r"(_?(id|no|nr|num|number|\d+))?"
YEAR = re.compile(_YEAR + _NUMBER)
DRAW = re.compile(_DRAW + _NUMBER)  # one simulated year, by any name
EVENT = re.compile("event" + _NUMBER)
COUNTER = re.compile(rf"({_COUNTED}|unnamed:){_NUMBER}|(.*_)?id|(sample|summary|loc|acc)id")
TOTAL = re.compile(r"(.*_)?(totals?|sum|aggregate)(_.*)?")
PROBABILITY = re.compile(
    r"[pqw]|pr|proportion|(.*_)?(prob(s|a|ability|abilities)?|freq(uency)?)(_.*)?"
)
WEIGHT = re.compile(rf"(.*_|{_COUNTED})?(weights?|wg?ts?|likelihood(_ratio)?)")
RATE = re.compile(r"((event|annual|poisson|occurrence)_?)?(rates?|freq(uency)?|lambda)")
# In a table of events:
SAMPLE = re.compile(r"sample_?(id|type)|sidx|type")
DESCRIPTIVE = re.compile(
    r"((occ|event|loss|start|end)_?)?(year|month|day|day_?of_?year|hour|minute|date|time)"
    r"|(.*_)?(code|key|index)|(anls|port)id|seq"
)
NO_LOSS = re.compile(
    r"(sd|std_?dev|standard_dev).*|.*(exposure|exp_?value|exposure_value)|max_loss|chance_of_loss"
)
# The axis of an exceedance curve. A column with one of the short names may well hold losses.
CURVE = re.compile(r"(.*_)?(return_?periods?|exceed[ae]nce_?prob(ability)?)(_.*)?")
CURVE_INDEX = re.compile(rf"{CURVE.pattern}|rp|[ao]?ep")
_NEXT_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])|[.-]")  # as in "EventId" and "event.id"


@functools.lru_cache(maxsize=4096)  # each call on a frame asks this of all its names
def is_named_as(kind: re.Pattern[str], name: Hashable) -> bool:
    in_words = _NEXT_WORD.sub("_", name) if isinstance(name, str) else name
    return any(kind.fullmatch(str(spelling(each))) for each in (name, in_words))


def named_as(kind: re.Pattern[str], names: Iterable[Hashable]) -> list[int]:
    """Return the places of the names of that kind."""
    return [j for j, name in enumerate(names) if is_named_as(kind, name)]
