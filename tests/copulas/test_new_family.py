"""A new family is one class. This is that of Ali, Mikhail and Haq, for a tau of up to a third."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

import numbadep as nd
from numbadep.copulas.archimedean import Archimedean
from numbadep.copulas.logarithms import log_polynomial

MOST = 1 - 1e-9


@dataclass(frozen=True)
class AliMikhailHaq(Archimedean):
    _least_theta = 0.0

    def _tau(self, theta):
        return 2 * theta / 9 * special.hyp2f1(1, 1, 4, theta)

    def _theta(self, tau):
        if tau >= self._tau(MOST):
            return MOST
        return optimize.brentq(lambda theta: self._tau(theta) - tau, 0, MOST, xtol=1e-15)

    def _log_frailty(self, shared, theta):
        return np.log(np.ceil(special.log_ndtr(-shared[0]) / np.log(theta)))  # geometric

    def _log_phi(self, hazards, theta):
        return np.log(np.log1p((1 - theta) * np.expm1(hazards)))

    def _log_psi(self, log_s, theta):
        return -np.log1p(np.expm1(np.exp(log_s)) / (1 - theta))

    def _log_psi_derivative(self, log_s, theta, d):
        log_odds = self._log_psi(log_s, theta) + np.log(theta / (1 - theta))
        polynomial = log_polynomial(log_odds, d, lambda step, powers: (powers, powers))
        return polynomial + np.log((1 - theta) / theta)


@pytest.mark.compiled
def test_it_samples_converts_and_is_fitted():
    copula = AliMikhailHaq()
    tau = nd.convert_correlation(0.7, "parameter", "kendall", copula=copula)
    assert tau == pytest.approx(1 - 2 * (0.7 + 0.3**2 * np.log(0.3)) / (3 * 0.7**2))
    rho = nd.convert_correlation(tau, "kendall", "spearman", copula=copula)
    u = nd.sample_copula([stats.uniform()] * 3, rho, 20_000, kind="spearman", copula=copula, rng=1)
    assert stats.spearmanr(u[:, :2]).statistic == pytest.approx(rho, abs=0.015)
    below = (u[:, :2] < [0.2, 0.4]).all(axis=1).mean()
    assert below == pytest.approx(0.08 / (1 - 0.7 * 0.8 * 0.6), abs=0.006)
    reordered = nd.iman_conover(u, tau, kind="kendall", copula=copula, rng=1)
    for data in (reordered, reordered.clip(max=0.7)):
        fit = nd.fit_copula(data, [copula, "gumbel", "equal_gaussian"])
        assert fit.copula == copula
        assert fit.parameter == pytest.approx(0.7, abs=0.02)


def test_no_caller_asks_what_a_copula_is():
    package = Path(nd.__file__).parent
    families = "Archimedean|Mixture|Gaussian|StudentT|Laplace|Elliptical|Gumbel|Clayton|Frank"
    protocol = "|".join(vars(nd.Copula))
    asks = re.compile(
        rf"copula\.(?!{protocol})_|copula is |type\(copula|isinstance\(.*({families})"
    )
    for path in package.rglob("*.py"):
        if path.parent.name not in ("copulas", "orthants"):
            assert not asks.search(
                re.sub(r'""".*?"""|#[^\n]*', "", path.read_text("utf-8"), flags=re.S)
            ), path


def test_the_gaussian_is_what_none_means(rng):
    x = rng.random((50, 3))
    for call in (nd.iman_conover, lambda *a, **k: nd.sample_copula(*a, 9, kind="pearson", **k)):
        np.testing.assert_array_equal(
            call(x, 0.3, copula=nd.Gaussian(), rng=1), call(x, 0.3, rng=1)
        )


def test_a_copula_shows_only_its_parameters():
    copulas = [nd.Gaussian(), nd.Gumbel(), nd.StudentT(3), nd.Laplace(), nd.Elliptical([1, 2])]
    shown = [[name for name in dir(each) if not name.startswith("_")] for each in copulas]
    assert shown == [[], ["flip"], ["df"], ["skew"], ["radius"]]
