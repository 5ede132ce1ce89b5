"""Years of losses, from events that strike ten times a year in all."""

import numpy as np

import numbadep as nd

from . import baselines
from .case import Case, Race
from .waits import lognormals

YEARS = 1_000_000


def _events() -> tuple[np.ndarray, np.ndarray]:
    losses, shares = lognormals(100_000, 2).T.copy()
    return losses, 10 * shares / shares.sum()


def mean_losses() -> Race:
    losses, rates = _events()
    return Race(
        lambda: nd.annual_losses(losses, YEARS, rate=rates, rng=1),
        lambda: baselines.annual_losses(losses, rates, YEARS, np.random.default_rng(1)),
        input_bytes=8 * YEARS,  # here the result's
    )


def few_events() -> Race:
    losses, shares = lognormals(1000, 2).T.copy()
    rates = 10 * shares / shares.sum()
    return Race(
        lambda: nd.annual_losses(losses, 1000, rate=rates, rng=1),
        lambda: baselines.annual_losses(losses, rates, 1000, np.random.default_rng(1)),
    )


def severities() -> Race:
    """Deviations are half to twice the mean, so the betas' first shapes lie on both sides of 1."""
    losses, rates = _events()
    spreads, multiples = np.random.default_rng(0).uniform([0.5, 10], [2, 100], (losses.size, 2)).T
    sd, exposure = spreads * losses, multiples * losses

    def with_numpy() -> np.ndarray:
        rng = np.random.default_rng(1)
        counts = rng.poisson(YEARS * rates)
        both = losses * (exposure - losses) / sd**2 - 1
        a = both * losses / exposure
        drawn = rng.beta(np.repeat(a, counts), np.repeat(both - a, counts))
        drawn *= np.repeat(exposure, counts)
        return np.bincount(rng.integers(YEARS, size=drawn.size), drawn, minlength=YEARS)

    return Race(
        lambda: nd.annual_losses(losses, YEARS, rate=rates, sd=sd, exposure=exposure, rng=1),
        with_numpy,
        input_bytes=8 * YEARS,
    )


EVENTS = [
    Case("annual_losses, 1,000,000 years of 100,000 events", mean_losses, 2),
    Case("annual_losses, the same with severities", severities, 3),
    Case("annual_losses, 1,000 years of 1,000 events", few_events, 1),
]
