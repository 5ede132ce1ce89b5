"""Print Markdown tables of speed ratios, peak memory, start-up and scaling."""

import argparse
import importlib.util
import statistics
import warnings
from functools import partial
from typing import NamedTuple

import numba

from .budgets import BUDGETS
from .case import Case, Race
from .cases import CASES
from .timing import Rival, alternate, on_one_thread, one_turn, peak_bytes, start_rivals, summary


class Run(NamedTuple):
    """One case's figures in one pass through them all. A ratio is the other's time over ours."""

    seconds: float
    against: str
    ratio: float
    on_one_thread: float | None
    peers: dict[str, float]
    memory: str


def peer_ratios(case: Case, race: Race, rival: Rival, options: argparse.Namespace) -> dict:
    """Race each installed peer, on the NumPy path that suited the baseline."""
    ratios = {}
    for name in race.peers:
        if options.peer_rounds and importlib.util.find_spec(name):
            turns = {
                "ours": partial(one_turn, race.ours, options.seconds),
                name: partial(rival.turn, case.name, name, options.seconds),
            }
            times = alternate(turns, options.peer_rounds)
            ratios[name] = times[name] / times["ours"]
    return ratios


def measure(case: Case, rivals: dict[str, Rival], options: argparse.Namespace) -> Run:
    race = case.prepare()
    race.ours()  # compiles
    turns = {"ours": partial(one_turn, race.ours, options.seconds)}
    if case.against == "NumPy":
        turns["alone"] = partial(on_one_thread, race.ours, options.seconds)
        baselines = {
            f"NumPy, {path}": partial(rival.turn, case.name, "baseline", options.seconds)
            for path, rival in rivals.items()
        }
    else:
        race.baseline()
        baselines = {case.against: partial(one_turn, race.baseline, options.seconds)}
    times = alternate(turns | baselines, options.rounds)
    against = min(baselines, key=times.get)
    rival = rivals.get(against.removeprefix("NumPy, ")) or list(rivals.values())[-1]
    peak = peak_bytes(race.ours)
    multiple = f" ({peak / race.input_bytes:.2f}x)" if race.input_bytes else ""
    return Run(
        seconds=times["ours"],
        against=against,
        ratio=times[against] / times["ours"],
        on_one_thread=times[against] / times["alone"] if "alone" in times else None,
        peers=peer_ratios(case, race, rival, options),
        memory=f"{peak / 1e6:,.1f}{multiple}",
    )


def cells(case: Case, runs: list[Run]) -> list[str]:
    """Where ours is meant to be the slower, show the cost: its time over the other's."""
    ratios = [run.ratio for run in runs]
    is_short = statistics.median(ratios) < case.at_least
    is_cost = case.at_least < 1
    shown = f"cost {summary([1 / each for each in ratios])}" if is_cost else summary(ratios)
    alone = [run.on_one_thread for run in runs if run.on_one_thread]
    peers = [f"{name} {summary([run.peers[name] for run in runs])}" for name in runs[0].peers]
    return [
        case.name,
        f"{statistics.median(run.seconds for run in runs) * 1e3:,.3f}",
        runs[-1].against,
        shown + ", short" * is_short,
        summary(alone) if alone else "",
        f"{1 / case.at_least if is_cost else case.at_least:.3g}",
        runs[-1].memory,
        ", ".join(peers),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the cases whose name holds one of these")
    parser.add_argument("--runs", type=int, default=1, help="passes through all the cases")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each contestant")
    parser.add_argument("--seconds", type=float, default=0.3, help="the length of a turn")
    parser.add_argument("--peer-rounds", type=int, default=3, help="0 skips other packages")
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    def is_chosen(name: str) -> bool:
        return not options.names or any(part in name for part in options.names)

    threads = f"Ratio, {numba.get_num_threads()} threads"
    print(f"| Case | ms | Against | {threads} | Ratio, 1 thread | Aim | Peak MB | Peers |")
    print("|---" * 8 + "|")
    rivals = start_rivals()
    runs = {case: [] for case in CASES if is_chosen(case.name)}
    for _ in range(options.runs):
        for case, done in runs.items():
            done.append(measure(case, rivals, options))
            if len(done) == options.runs:
                print("|", " | ".join(cells(case, done)), "|", flush=True)
    for rival in rivals.values():
        rival.close()
    print("\n| Budget | Measured | Limit |\n|---|---|---|")
    for budget in BUDGETS:
        if is_chosen(budget.__name__):
            for row in budget():
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
