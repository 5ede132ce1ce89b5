"""Contributions and slopes beside rare losses, against quadrature and exact laws."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests import books
from tests.risk.quadrature import Pair, random_pair

pytestmark = pytest.mark.compiled
LEVEL = books.LEVEL
ONE_LOAN_IS_THE_VAR = [books.fixed_loss(100, 0.02), books.fixed_loss(30, 0.05)]
NO_SLOPE = "The VaR has no slope"


@pytest.mark.parametrize(
    ("pair", "true", "error"),
    [
        (Pair(stats.norm(0, 50), 250, 0.004, 0.3), -2.92, 2),
        (Pair(stats.norm(0, 100), 200, 0.01, 0.25, spread=1), 97.2, 4),
    ],
)
def test_a_slope_beside_a_cliff(pair, true, error):
    assert pair.slope(LEVEL) == pytest.approx(true, rel=0.005)
    result = nd.correlation_sensitivity(pair.laws, pair.corr, measure="var", rng=1)
    assert result.standard_errors[0, 1] < error
    assert abs(result.slopes[0, 1] - true) < 3 * result.standard_errors[0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_a_loss_that_is_larger_than_the_var_has_no_part_in_it(seed):
    losses = nd.sample_copula([stats.norm(0, 30), books.fixed_loss(500, 0.004)], 0, 10**5, rng=seed)
    capital = nd.allocate_capital(losses, measure="var")
    assert capital.total == pytest.approx(94, abs=10)
    assert capital.contributions[1] == 0


def exact_loans():
    laws = books.loans()
    rows = np.array(list(itertools.product(*(law.xk for law in laws.values()))), dtype=float)
    chances = np.prod([law.pmf(x) for law, x in zip(laws.values(), rows.T, strict=True)], axis=0)
    return nd.Weighted(pd.DataFrame(rows, columns=list(laws)), chances)


@pytest.mark.parametrize(
    "losses", [exact_loans, lambda: books.table_of(books.loans(), 10**6, corr=0)]
)
def test_only_the_loans_that_make_up_the_var_are_charged(losses):
    capital = nd.allocate_capital(losses(), 0.99, measure="var")
    assert capital.total == 32
    assert capital.contributions.tolist() == pytest.approx([0, 0, 0, 29, 0, 0, 0, 3], abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_a_discrete_total_is_shared_as_its_ties_are(seed):
    rng = np.random.default_rng(seed)
    d = rng.integers(2, 12)
    n = round(10 ** rng.uniform(2.5, 4.5))
    losses = rng.integers(1, 200, d) * (rng.random((n, d)) < 10 ** rng.uniform(-2.7, -0.5, d))
    weights = rng.random(n) if seed % 2 else np.ones(n)
    capital = nd.allocate_capital(nd.Weighted(losses, weights), 0.99, measure="var")
    ties = losses.sum(axis=1) == capital.total
    expected = np.average(losses[ties], axis=0, weights=weights[ties])
    np.testing.assert_allclose(capital.contributions, expected, atol=1e-9)
    assert capital.contributions.max() <= capital.total * (1 + 1e-12)


@pytest.mark.thorough
def test_nine_slopes_in_ten_lie_within_three_errors():
    hits = []
    for seed in range(30):
        pair = random_pair(seed)
        try:
            result = nd.correlation_sensitivity(pair.laws, pair.corr, measure="var", rng=seed)
        except ValueError as refusal:
            if NO_SLOPE not in str(refusal):
                raise
            hits.append(False)
            continue
        miss = result.slopes[0, 1] - pair.slope(LEVEL)
        hits.append(abs(miss) < 3 * result.standard_errors[0, 1])
    assert np.mean(hits) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[pytest.mark.thorough] * (k > 3)) for k in range(30)]
)
def test_contributions_are_biased_by_little(seed):
    pair = random_pair(seed)
    tables = (nd.sample_copula(pair.laws, pair.corr, 400_000, rng=k) for k in range(20))
    mean = np.mean([nd.allocate_capital(x, measure="var").contributions[1] for x in tables])
    assert abs(mean - pair.rare_contribution(LEVEL)) < 0.025 * pair.var(LEVEL)


@pytest.mark.thorough
@pytest.mark.parametrize("measure", ["scr", "es", nd.Distortion.wang(1)], ids=str)
@pytest.mark.parametrize("book", ["smooth", "catastrophe", "weighted"])
def test_the_errors_of_contributions_are_their_spread_over_seeds(book, measure):
    found = []
    for seed in range(50):
        losses = books.TABLES[book](10_000, seed)
        names = list(books.smooth() if book == "smooth" else books.catastrophe())
        by = {name: k % 2 for k, name in enumerate(names)}
        capital = nd.allocate_capital(losses, 0.98, measure=measure, by=by)
        found.append(capital.to_frame(totals=True)[["contribution", "standard_error"]])
    contributions, errors = np.moveaxis(found, -1, 0)
    ratios = np.sqrt(np.square(errors).mean(axis=0)) / contributions.std(axis=0, ddof=1)
    assert 0.85 < np.median(ratios) < 1.25
    assert ratios.min() > 0.6


@pytest.mark.parametrize("measure", ["scr", "var", "es", nd.Distortion.wang(1)], ids=str)
@pytest.mark.parametrize("book", books.TABLES)
def test_each_book_is_allocated_in_silence(book, measure):
    capital = nd.allocate_capital(books.TABLES[book](20_000), measure=measure)
    assert capital.contributions.sum() == pytest.approx(capital.total)
    assert (capital.standard_errors >= 0).all()
    assert capital.to_frame()["standard_error"].equals(capital.standard_errors)


@pytest.mark.parametrize("book", [name for name in books.LAWS if name != "loans"])
def test_each_book_has_slopes_in_silence(book):
    result = nd.correlation_sensitivity(books.LAWS[book](), books.CORR, rng=1)
    largest = result.to_frame().iloc[0]
    assert 0 < largest["standard_error"] < 0.2 * abs(largest["slope"])


def test_a_var_on_a_cliff_is_refused_and_other_measures_serve():
    with pytest.raises(ValueError, match=f"{NO_SLOPE} at level=0.995.*cliff") as refusal:
        nd.correlation_sensitivity(books.cliff(0.005), 0, rng=1)
    assert "Distortion(lambda s: np.interp(s, [0.00200602, 0.0124069], [0, 1]))" in str(
        refusal.value
    )
    nearby = nd.Distortion(lambda s: np.interp(s, [0.00200602, 0.0124069], [0, 1]))
    # The loss always outweighs the normal, so to first order only the normal's mean in it moves.
    laws = [books.fixed_loss(1000, 0.005), stats.norm(0, 10)]
    with pytest.raises(ValueError, match=NO_SLOPE):
        nd.correlation_sensitivity(laws, 0, rng=1)
    result = nd.correlation_sensitivity(laws, 0, 0.995, measure="es", rng=1)
    true = nd.expected_shortfall(stats.norm(0, 10), 0.995)
    assert abs(result.slopes[0, 1] - true) < 3 * result.standard_errors[0, 1]
    assert nd.correlation_sensitivity(laws, 0, measure=nearby, rng=1).standard_errors[0, 1] > 0


@pytest.mark.parametrize("laws", [ONE_LOAN_IS_THE_VAR, books.loans()], ids=["two", "book"])
def test_a_var_among_atoms_stays_put(laws):
    with pytest.warns(UserWarning, match="slopes are all 0.*measure='es'"):
        assert not np.any(nd.correlation_sensitivity(laws, 0, rng=1).slopes)
    assert nd.correlation_sensitivity(laws, 0, measure="es", rng=1).to_frame()["slope"][0] > 0


def test_an_effect_stays_within_what_can_be_attained():
    laws = {"line": stats.norm(0, 50), "failure": books.fixed_loss(250, 0.004)}
    most = np.sqrt(3 * 0.004 * 0.996)  # Spearman's, of an event and a smooth risk
    result = nd.correlation_sensitivity(laws, 0.05, kind="spearman", measure="es", rng=1)
    row = result.to_frame().iloc[0]
    assert row["move"] == pytest.approx(most - 0.05, abs=1e-3)
    assert row["effect"] == pytest.approx(row["move"] * row["slope"])
    assert re.search(r"\(of \+0.059, the most\)", repr(result))


def importance_sample():
    rng = np.random.default_rng(1)
    return rng.lognormal(3, 1, (8000, 2)), rng.choice([40, 500], 8000)


def test_whole_weights_are_counts_or_draws_as_the_user_says():
    losses, weights = importance_sample()

    def error(weights, **options):
        return nd.allocate_capital(nd.Weighted(losses, weights, **options), 0.9).standard_error

    as_counts = error(weights, are_counts=True)
    repeated = nd.allocate_capital(np.repeat(losses, weights // 20, axis=0), 0.9)
    assert error(weights // 20, are_counts=True) == pytest.approx(repeated.standard_error)
    assert error(weights, are_counts=False) == pytest.approx(error(weights / 7))
    assert error(weights / 7) > 10 * as_counts
    with pytest.raises(ValueError, match=r"count 2,1.*are_counts=False"):
        error(weights)


def test_counts_must_be_whole():
    with pytest.raises(ValueError, match="are_counts"):
        nd.Weighted([1, 2], [0.5, 2], are_counts=True)
