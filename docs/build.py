"""Write the API reference and the README's figure: ``python docs/build.py``."""

import dataclasses
import inspect
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy import stats

import numbadep as nd

FAMILIES = {
    "sampling": "Sampling",
    "correlation": "Correlation",
    "marginals": "Marginals",
    "rearrangement": "Rearrangement",
    "risk": "Risk",
    "experiments": "Experiments",
    "warm_up": "Compiling",
    "plot": "Plots",
    "_errors": "Errors and warnings",
}


def public_objects() -> dict:
    plots = {f"plot.{name}": getattr(nd.plot, name) for name in nd.plot.__all__}
    return {name: getattr(nd, name) for name in nd.__all__} | plots


def call(name: str, thing) -> str:
    signature = inspect.signature(thing)
    kept = [each for each in signature.parameters.values() if each.name != "self"]
    bare = [each.replace(annotation=each.empty) for each in kept]
    return f"`{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}`"


def entry(name: str, thing) -> str:
    text = inspect.getdoc(thing).splitlines()[0].replace("``", "`")
    members = [key for key in vars(thing) if not key.startswith("_")]
    if dataclasses.is_dataclass(thing):
        members += [each.name for each in dataclasses.fields(thing) if each.name[0] != "_"]
    if members:
        text += " Has " + ", ".join(f"`{key}`" for key in sorted(set(members))) + "."
    is_called = inspect.isfunction(thing) or "Parameters\n" in inspect.getdoc(thing)
    return f"- {call(name, thing) if is_called else f'`{name}`'}\n  {text}\n"


def reference() -> str:
    text = "# API reference\n\n`help(name)` gives each one's parameters, result and an example.\n"
    for family, title in FAMILIES.items():
        text += f"\n## {title}\n\n"
        for name, thing in public_objects().items():
            if thing.__module__.split(".")[1] == family:
                text += entry(name, thing)
    return text


def draw_overview(path: Path) -> None:
    lines = [stats.lognorm(sigma, scale=100) for sigma in np.linspace(0.1, 0.6, 12)]
    corr = nd.solvency2.nonlife_premium_reserve
    sample = nd.sample_matched(lines, corr, 200_000, copula=nd.StudentT(4), rng=1).samples
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    nd.plot.pairs(sample[:4000, :2], ax=left).set_title(
        "Two of twelve lines, matched to Solvency II"
    )
    nd.plot.var_bounds(lines, [0.9, 0.95, 0.99, 0.995, 0.999], sample=sample, rng=1, ax=right)
    right.set_title("Their VaR, and what the marginals allow")
    figure.savefig(path, dpi=85)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
    draw_overview(Path(__file__).with_name("overview.png"))
