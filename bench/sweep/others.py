"""The sweep's plots, each beside a plain picture of as much, and its experiments and pickles."""

import pickle
from functools import partial
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import stats

import numbadep as nd

from . import plain
from .inputs import CORR, LEVEL, SHAPES, Input, Prepare


def rendered(draw):
    def call():
        figure = Figure()
        draw(ax=figure.subplots())
        FigureCanvasAgg(figure).draw()

    return call


def plot(name: str, arguments) -> Prepare:
    """The baseline scatters two columns."""

    def prepare(given: Input):
        ours = rendered(partial(getattr(nd.plot, name), *arguments(given)))
        return ours, rendered(lambda ax: ax.scatter(*given.array[:, :2].T, s=1))

    return prepare


def stressed(given: Input) -> nd.Weighted:
    return nd.stress(given.table, means={given.labels[0]: 1.2})


def pair(given: Input):
    return given.like(given.array[:, :2])


PLOTTED = {
    "allocation": lambda given: [nd.allocate_capital(given.table, LEVEL)],
    "convergence": lambda given: [nd.match_correlation(given.table, CORR, rng=1)],
    "correlation": lambda given: [given.corr, np.corrcoef(given.array.T)],
    "joint_tails": lambda given: [pair(given), nd.fit_copula(pair(given), "gaussian")],
    "pairs": lambda given: [pair(given)],
    "polynomial_fit": lambda given: [
        nd.PolynomialNormal.from_pwm(given.array[:, 0], 3),
        given.array[:, 0],
    ],
    "sensitivity": lambda given: [nd.correlation_sensitivity(given.laws, CORR, rng=1)],
    "stress": lambda given: [given.table, stressed(given)],
    "sum_fit": lambda given: [
        nd.fit_sum([stats.norm()] * 2, stats.norm(), given.n, rng=1),
        stats.norm(),
    ],
    "traces": lambda given: [nd.mcmc_rearrange(given.array[:10, :4], steps=given.n, rng=1)],
    "var_bounds": lambda given: [given.plain_laws[:3], [0.9, LEVEL]],
}


def run_experiment(given: Input):
    def trial(rng):
        return rng.random()

    def loop():
        streams = plain.generator().spawn(given.n // 20)
        return [{"repeat": k, "result": trial(rng)} for k, rng in enumerate(streams)]

    return lambda: list(nd.run_experiment(trial, [{}], repeats=given.n // 20, rng=1)), loop


def load_pickle(given: Input):
    stored = pickle.dumps(nd.rearrange(given.table, max_sweeps=1, rng=1))
    return lambda: nd.load_pickle(BytesIO(stored)), partial(pickle.loads, stored)


CALLS = {
    **{f"plot.{name}": plot(name, arguments) for name, arguments in PLOTTED.items()},
    "run_experiment": run_experiment,
    "load_pickle": load_pickle,
}
GROUPS = [(CALLS, [Input("smooth", "pandas", *shape) for shape in SHAPES])]
