"""Print Markdown tables of speed ratios, peak memory, start-up and scaling."""

import argparse
import importlib
import importlib.util
import warnings

import numba

from .budgets import BUDGETS
from .case import Case
from .cases import CASES
from .timing import fastest, on_one_thread, peak_bytes


def ratio(value: float) -> str:
    return f"{value:.3g}" if value >= 0.5 else f"1/{1 / value:.2g}"


def measure(case: Case, options: argparse.Namespace) -> list[str]:
    race = case.prepare()
    race.ours()  # compiles
    rounds = [
        (
            fastest(race.ours, options.seconds),
            on_one_thread(race.ours, options.seconds) if case.against == "NumPy" else 0.0,
            fastest(race.baseline, options.seconds),
        )
        for _ in range(options.rounds)
    ]
    ours, alone, baseline = map(min, zip(*rounds, strict=True))
    peers = []
    for name, call in race.peers.items():
        if not options.no_peers and importlib.util.find_spec(name):
            importlib.import_module(name)
            peers.append(f"{name} {fastest(call, 4 * options.seconds) / ours:,.0f}")
    peak = peak_bytes(race.ours)
    return [
        case.name,
        f"{ours * 1e3:,.2f}" if ours < 0.01 else f"{ours * 1e3:,.0f}",
        case.against,
        ratio(baseline / ours) + ("" if baseline / ours >= case.at_least else " (short)"),
        ratio(baseline / alone) if case.against == "NumPy" else "",
        ratio(case.at_least) + (f", {case.aim:g}" if case.aim else ""),
        f"{peak / 1e6:,.1f}" + (f" ({peak / race.input_bytes:.1f}x)" if race.input_bytes else ""),
        ", ".join(peers),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the cases whose name holds one of these")
    parser.add_argument("--rounds", type=int, default=3, help="turns for each contestant")
    parser.add_argument("--seconds", type=float, default=0.4, help="the length of a turn")
    parser.add_argument("--no-peers", action="store_true", help="skip other packages")
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    def is_chosen(name: str) -> bool:
        return not options.names or any(part in name for part in options.names)

    threads = f"Ratio, {numba.get_num_threads()} threads"
    print(f"| Case | ms | Against | {threads} | 1 thread | Floor, aim | Peak MB | Peers |")
    print("|---" * 8 + "|")
    for case in CASES:
        if is_chosen(case.name):
            print("|", " | ".join(measure(case, options)), "|", flush=True)
    print("\n| Budget | Measured | Limit |\n|---|---|---|")
    for budget in BUDGETS:
        if is_chosen(budget.__name__):
            for row in budget():
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
