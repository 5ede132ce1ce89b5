"""Print Markdown tables of speed ratios, peak memory, start-up and scaling."""

import argparse
import importlib.util
import warnings
from functools import partial

import numba

from .budgets import BUDGETS
from .case import Case, Race
from .cases import CASES
from .timing import Rival, alternate, on_one_thread, one_turn, peak_bytes, start_rivals


def ratio(value: float) -> str:
    return f"{value:.3g}" if value >= 0.5 else f"1/{1 / value:.2g}"


def peer_ratios(case: Case, race: Race, rival: Rival, options: argparse.Namespace) -> list[str]:
    """Race each installed peer, on the NumPy path that suited the baseline."""
    ratios = []
    for name in race.peers:
        if options.peer_rounds and importlib.util.find_spec(name):
            turns = {
                "ours": partial(one_turn, race.ours, options.seconds),
                name: partial(rival.turn, case.name, name, options.seconds),
            }
            times = alternate(turns, options.peer_rounds)
            ratios.append(f"{name} {times[name] / times['ours']:,.1f}")
    return ratios


def measure(case: Case, rivals: dict[str, Rival], options: argparse.Namespace) -> list[str]:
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
    achieved = times[against] / times["ours"]
    rival = rivals.get(against.removeprefix("NumPy, ")) or list(rivals.values())[-1]
    peak = peak_bytes(race.ours)
    return [
        case.name,
        f"{times['ours'] * 1e3:,.{2 if times['ours'] < 0.01 else 0}f}",
        against,
        ratio(achieved) + ("" if achieved >= case.at_least else " (short)"),
        ratio(times[against] / times["alone"]) if "alone" in times else "",
        ratio(case.at_least),
        f"{peak / 1e6:,.1f}" + (f" ({peak / race.input_bytes:.2f}x)" if race.input_bytes else ""),
        ", ".join(peer_ratios(case, race, rival, options)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the cases whose name holds one of these")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each contestant")
    parser.add_argument("--seconds", type=float, default=0.3, help="the length of a turn")
    parser.add_argument("--peer-rounds", type=int, default=3, help="0 skips other packages")
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    def is_chosen(name: str) -> bool:
        return not options.names or any(part in name for part in options.names)

    threads = f"Ratio, {numba.get_num_threads()} threads"
    print(f"| Case | ms | Against | {threads} | Ratio, 1 thread | Floor | Peak MB | Peers |")
    print("|---" * 8 + "|")
    rivals = start_rivals()
    for case in CASES:
        if is_chosen(case.name):
            print("|", " | ".join(measure(case, rivals, options)), "|", flush=True)
    for rival in rivals.values():
        rival.close()
    print("\n| Budget | Measured | Limit |\n|---|---|---|")
    for budget in BUDGETS:
        if is_chosen(budget.__name__):
            for row in budget():
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
