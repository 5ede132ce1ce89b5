"""Standard errors where the losses have no variance, against the closed forms of Pareto's law."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep.risk import sharing
from numbadep.risk.heavy_tails import unseen_part
from numbadep.risk.measures import as_measure
from numbadep.risk.outcomes import Outcomes
from tests import books

SHAPE = 1.2
MEAN = SHAPE / (SHAPE - 1)
VAR = 0.005 ** (-1 / SHAPE)
TRUE = {"es": MEAN * VAR, "scr": VAR - MEAN}


def paretos(n, seed, shape=SHAPE):
    return 1 + np.random.default_rng(seed).pareto(shape, n)


def misses(results, true):
    return np.array([(each.total - true) / each.standard_error for each in results])


def test_two_errors_cover_the_shortfall_of_plain_rows():
    found = [nd.allocate_capital(paretos(20_000, seed), measure="es") for seed in range(50)]
    in_errors = misses(found, TRUE["es"])
    assert np.mean(np.abs(in_errors) < 2) >= 0.85  # the rows' spread alone covers under half
    assert np.median(np.abs(in_errors)) > 0.3


@pytest.mark.compiled
@pytest.mark.parametrize("measure", TRUE)
def test_two_errors_cover_what_tail_rows_cannot_reach(measure):
    model = nd.JointDistribution([stats.pareto(SHAPE)], 0)
    found = [nd.allocate_capital(model.rvs_tail(10**5, rng=k), measure=measure) for k in range(6)]
    assert np.abs(misses(found, TRUE[measure])).max() < 2
    assert max(each.standard_error for each in found) < 0.03 * TRUE[measure]


def test_heavy_gains_count_in_the_mean_of_an_scr():
    true = MEAN - 0.995 ** (-1 / SHAPE)
    found = [nd.allocate_capital(-paretos(20_000, seed)) for seed in range(30)]
    assert np.mean(np.abs(misses(found, true)) < 2) >= 0.85


def test_without_a_mean_only_the_heavy_line_has_no_finite_error():
    losses = np.column_stack([paretos(20_000, 1, 0.7), np.random.default_rng(2).random(20_000)])
    shortfall = nd.allocate_capital(losses, measure="es")
    assert np.isinf([shortfall.standard_error, *shortfall.standard_errors]).tolist() == [1, 1, 0]
    assert "standard error of inf" in repr(shortfall)
    assert np.isfinite(nd.allocate_capital(losses, measure="var").standard_error)
    assert nd.compare_capital(losses, losses * [2, 1], measure="es").standard_error == np.inf


def test_a_cap_changes_the_shortfall_by_what_no_row_shows():
    true = -(100 ** (1 - SHAPE)) / (SHAPE - 1) / 0.005
    samples = (paretos(20_000, seed) for seed in range(30))
    found = [nd.compare_capital(x, x.clip(max=100), measure="es") for x in samples]
    assert np.mean(np.abs(misses(found, true)) < 2) >= 0.85


@pytest.mark.parametrize("book", books.TABLES)
def test_an_ordinary_book_keeps_its_errors(book, monkeypatch):
    table = books.TABLES[book](20_000)
    found = nd.allocate_capital(table).standard_error
    monkeypatch.setattr(sharing, "unseen_part", lambda losses, rule: 0)
    assert found == nd.allocate_capital(table).standard_error


@pytest.mark.parametrize(("n", "chance"), [(1000, 0.02), (2000, 0.01), (10_000, 0.005)])
def test_the_few_losses_of_a_rare_peril_are_no_heavy_tail(n, chance, rng):
    shortfall = as_measure("es", 0.99)
    samples = rng.lognormal(0, 1, (50, n)) * (rng.random((50, n)) < chance)
    assert not any(unseen_part(Outcomes(totals), shortfall) for totals in samples)


def test_a_skewed_law_with_a_mean_has_a_finite_error(rng):
    shortfall = as_measure("es", 0.99)
    samples = rng.lognormal(0, 2, (50, 1000))
    assert all(unseen_part(Outcomes(totals), shortfall) < np.inf for totals in samples)


def test_the_steps_of_a_few_loans_are_no_heavy_tail():
    shortfall = as_measure("es", books.LEVEL)
    samples = books.TABLES["loans"](100_000).sum(axis=1).to_numpy().reshape(-1, 2000)
    assert not any(unseen_part(Outcomes(totals), shortfall) for totals in samples)


def test_a_cap_that_a_few_rows_reach_ends_the_tail():
    totals = paretos(20_000, 1)
    shortfall = as_measure("es", books.LEVEL)
    assert unseen_part(Outcomes(totals), shortfall) > 0
    assert unseen_part(Outcomes(totals.clip(max=np.sort(totals)[-3])), shortfall) == 0
