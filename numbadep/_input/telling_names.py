"""The one table of telling names. A name only adds to the evidence for a refusal."""

import functools
import re
from collections.abc import Hashable

# Of a name in lower case, with nothing between its words. The first that fits counts.
ROLES = {
    "year": r"(sim(ulated|ulation)?)?(year|yr|period)(id|no|number)?",
    "draw": r"(sim(ulation)?|scenario|trial|iteration|run|path)(id|no|number)?",
    "event": r"event(id|no|number)?",
    "sample": r"sample(id|type)?|sidx|quantile|persp(ective|code)?",
    "counter": r"id|row|index|unnamed\d*",
    "total": r"(grand)?(totals?|sum|aggregate)(loss|losses)?",
    "mean": r"mean|average|avg",
    "gross": r"(gross|groundup)(loss|losses)?|gu|gr",
    "net": r"net(loss|losses)?",
    "curve": r"returnperiods?(years)?|exceed[ae]nceprob(ability)?|rp|[ao]?ep",
    "rate": r"(event|annual)?(rates?|lambda)",
    "frequency": r"(event|annual)?freq(uency)?|count",  # a rate or a weight, as its values tell
    "chance": r"[pq]|(event)?prob(s|ability|abilities)?|proportion",
    "weight": r"w|(period|year|scenario)?(weights?|wg?t)|likelihood(ratio)?",
}


@functools.lru_cache(maxsize=4096)  # each call on a frame asks this of all its names
def role_of(name: Hashable) -> str | None:
    word = re.sub(r"[\W_]", "", name).casefold() if isinstance(name, str) else ""
    return next((role for role, pattern in ROLES.items() if re.fullmatch(pattern, word)), None)
