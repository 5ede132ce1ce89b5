"""The slopes in all the groups of a hierarchy.

On the way up, each group is drawn, and the law of its total is a marginal in the group above. On
the way down, each group hands its parts their payoffs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.fingerprint import fingerprint
from .._runtime.draws import keyed_seed
from ..copulas.hierarchy import Leaf, Node, Path
from ..marginals.base import Marginal
from ..marginals.risks import Marginals, total_of_data
from ..risk.payoffs import Payoff
from .chain_rule import payoff_of_part
from .groups import Group, Settings, check_has_slopes
from .result import GroupSlopes

CLOSE_HEDGE = 1 / 3  # of the range of the widest part, that is left in a total


class Branch(NamedTuple):
    node: Node
    group: Group
    inner: dict[int, "Branch"]  # those of its parts that are groups, by their places


def check_tree(node: Node) -> None:
    """Refuse a group that has no slopes, before any work."""
    with node.named_in_errors():
        check_has_slopes(node.kind, node.copula)
    for part in node.parts:
        if not isinstance(part, Leaf):
            check_tree(part)


def _law_of_total(kept: Node, risks: Marginals) -> Marginal:
    law = total_of_data([risks[j] for j in kept.columns], kept.title)
    if law is None:
        raise ValueError(
            f"As {kept.title} is kept as it stands, its marginals must be the columns of "
            "one table, whose rows belong together."
        )
    return law


def drawn_tree(node: Node, risks: Marginals, settings: Settings, entropy: list[int]) -> Branch:
    inner = {}
    laws = []
    for j, part in enumerate(node.parts):
        if isinstance(part, Leaf):
            laws.append(risks[part.column])
        elif part.matrix is None:
            laws.append(_law_of_total(part, risks))
        else:
            inner[j] = drawn_tree(part, risks, settings, entropy)
            laws.append(inner[j].group.sample.totals.law)
    labels = replace(node.labels, library=risks.labels.library)
    parts = Marginals(laws, list(range(len(laws))), labels)
    rng = keyed_seed(entropy, fingerprint(node.path))
    with node.named_in_errors():
        group = Group.drawn(parts, node.matrix, node.kind, node.copula, settings, rng)
    return Branch(node, group, inner)


def slopes_under(branch: Branch, payoff: Payoff) -> dict[Path, GroupSlopes]:
    node, group, inner = branch
    assert node.matrix is not None  # a group that is kept has no branch
    if inner and group.sample.left_by_hedges < CLOSE_HEDGE:
        raise ValueError(
            f"The parts of {node.title} nearly cancel: its total has "
            f"{group.sample.left_by_hedges:.0%} of the range of the widest. That magnifies the "
            "noise in its inner groups too much for a slope. Give one matrix for all the risks "
            "in place of the Hierarchy. Or move one correlation, and compare the capital of two "
            "large samples from reorder_hierarchy with the same rng."
        )
    has_one_number = np.unique(node.matrix[np.tril_indices(group.d, -1)]).size == 1
    found = {node.path: group.slopes(payoff, has_one_number)}
    for j, part in inner.items():
        own_totals = part.group.sample.totals
        own_payoff = payoff_of_part(payoff, group.sample.totals, group.sample.part(j), own_totals)
        found |= slopes_under(part, own_payoff)
    return found
