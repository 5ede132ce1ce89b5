"""From a file of simulated losses to allocated capital. It writes its files to a scratch folder."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import numbadep as nd

YEARS = 50_000
SIGMAS = {"motor": 0.1, "property": 0.25, "liability": 0.35, "marine": 0.4, "credit": 0.6}
CHANCES = {"storm": 0.3, "flood": 0.12, "quake": 0.02}  # of a year with a loss


def write_inputs(folder: Path) -> None:
    """Stand in for each line's own model, and for the sheet of their rank correlations."""
    rng = np.random.default_rng(0)
    lines = {name: 100 * rng.lognormal(0, sigma, YEARS) for name, sigma in SIGMAS.items()}
    for name, chance in CHANCES.items():
        lines[name] = (rng.random(YEARS) < chance) * rng.lognormal(0, 0.7, YEARS) * 8 / chance
    ids = pd.Index([f"Y{year:05}" for year in range(YEARS)], name="id")
    pd.DataFrame(lines, ids).to_csv(folder / "losses.csv")
    known = {("motor", "liability"): 0.4, ("liability", "credit"): 0.3, ("storm", "flood"): 0.3}
    known |= {("property", "storm"): 0.25, ("property", "marine"): 0.3, ("motor", "property"): 0.25}
    nd.complete_correlation(known, list(lines)).to_csv(folder / "matrix.csv")


def allocate(folder: Path) -> None:
    losses = pd.read_csv(folder / "losses.csv", index_col="id")
    corr = pd.read_csv(folder / "matrix.csv", index_col=0)
    for copula in (None, nd.Laplace(), nd.StudentT(4)):
        scenarios = nd.iman_conover(losses, corr, kind="spearman", copula=copula, rng=1)
        print(f"\n{copula or 'Gaussian'}:", nd.allocate_capital(scenarios))
    ids = nd.source_rows(losses, scenarios, rng=1).apply(losses.index.take)
    scenarios.join(ids.add_suffix("_id")).to_csv(folder / "scenarios.csv", index=False)
    pearson = scenarios.corr()
    mean = losses.mean().sum()
    print("\nWith the Pearson matrix of the last sample:")
    for name, bound in (("lowest", nd.best_var), ("highest", nd.worst_var)):
        # Beside rare events less can be proven, so accept a wide interval.
        low, high = bound(losses, 0.995, corr=pearson, rtol=0.5, rng=1).interval
        print(f"the {name} SCR lies between {low - mean:,.0f} and {high - mean:,.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch))
        allocate(Path(scratch))
