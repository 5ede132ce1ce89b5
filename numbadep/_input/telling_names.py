"""What a column's name tells of it, however a vendor spells that name."""

import re
from collections.abc import Hashable, Iterable

from .labels import spelling

_COUNTED = r"(sim(ulation)?|scen(ario)?|trial|iter(ation)?|run|path|year|period|event|row|index)"
COUNTER = re.compile(
    rf"({_COUNTED}|unnamed:)(_?(id|no|nr|num|number|\d+))?|(.*_)?id|(sample|summary|loc|acc)id"
)
TOTAL = re.compile(r"(.*_)?(totals?|sum|aggregate)(_.*)?")
PROBABILITY = re.compile(r"[pqw]|pr|(.*_)?(prob(s|a|ability|abilities)?|freq(uency)?)(_.*)?")
WEIGHT = re.compile(rf"(.*_|{_COUNTED})?(weights?|wg?ts?|likelihood(_ratio)?)")
RATE = re.compile(r"((event|annual|poisson|occurrence)_?)?(rates?|freq(uency)?|lambda)")
# In a table of events:
EVENT = re.compile(r"event(_?(id|no|nr|num|number))?")
SAMPLE = re.compile(r"sample_?id")
CALENDAR = re.compile(r"(.*_)?(month|day|hour|minute|date|time)")
NO_LOSS = re.compile(r"(sd|std_?dev).*|.*(exposure|exp_?value)|max_loss|chance_of_loss|sample_type")
_NEXT_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])|[.-]")  # as in "EventId" and "event.id"


def is_named_as(kind: re.Pattern[str], name: Hashable) -> bool:
    in_words = _NEXT_WORD.sub("_", name) if isinstance(name, str) else name
    return any(kind.fullmatch(str(spelling(each))) for each in (name, in_words))


def named_as(kind: re.Pattern[str], names: Iterable[Hashable]) -> list[int]:
    """Return the places of the names of that kind."""
    return [j for j, name in enumerate(names) if is_named_as(kind, name)]
