"""Rows that crowd into a tail, and small probabilities, against closed forms."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import special, stats

import numbadep as nd
from numbadep.joint.tail.slices import DEPTHS, Bump, Slices
from tests import books, limit_states

DEVIATIONS = np.array([3.0, 4, 12])
NORMALS = nd.JointDistribution([stats.norm(10, each) for each in DEVIATIONS], 0)
Z = special.ndtri(0.995)


@pytest.mark.compiled
def test_a_mixture_draws_the_law_that_it_weighs(rng):
    shares = np.zeros((3, DEPTHS))
    shares[[0, 1, 2], [0, 9, 12]] = 0.2, 0.2, 0.1
    bump = Bump(np.array([1.0, -1, 0]), np.eye(3)[:1], np.array([0.5]), spread=1.5)
    slices = Slices(np.array([[0.6, 0.8, 0], [0, 0, -1]]), 0.3, shares, (bump,), (0.2,))
    normals = np.hstack(list(slices.blocks(100_003, 30_000, rng)))
    weights = 1 / slices.ratios(normals) / 100_003
    assert weights.sum() == pytest.approx(1, abs=2e-3)
    assert (normals * weights) @ normals.T == pytest.approx(np.eye(3), abs=0.01)
    assert weights @ (normals[2] < -3) == pytest.approx(special.ndtr(-3), rel=0.01)
    assert weights @ ((normals**2).sum(0) > 20) == pytest.approx(stats.chi2(3).sf(20), rel=0.02)


def test_plain_rows_are_normal_to_their_far_quantiles(rng):
    slices = Slices(np.eye(2)[:1], 1.0, np.zeros((2, DEPTHS)))
    (normals,) = slices.blocks(16 * 1024, 10**6, rng)
    for column in normals:  # each replica has one row in each of 1,024 equally likely cells
        cells = np.sort((1024 * special.ndtr(column.reshape(16, -1))).astype(int))
        assert (cells == np.arange(1024)).all()


@pytest.mark.parametrize("level", [0.9, 0.995, 1 - 1e-7])
def test_normal_risks_have_their_closed_forms(level):
    rows = NORMALS.rvs_tail(8192, level, rng=1)
    z = special.ndtri(level)
    assert rows.table.shape == (8192, 3)
    assert rows.probabilities.max() < 9 / 8192
    assert nd.scr(rows, level) == pytest.approx(13 * z, abs=0.2)
    es = nd.allocate_capital(rows, level, measure="es").contributions - 10
    assert es == pytest.approx(DEVIATIONS**2 / 13 * stats.norm.pdf(z) / (1 - level), abs=0.35)
    assert nd.value_at_risk(rows, 0.5) == pytest.approx(30, abs=0.3)


@pytest.mark.compiled
@pytest.mark.parametrize("copula", [None, nd.StudentT(4), nd.Gumbel()], ids=repr)
@pytest.mark.parametrize("book", books.LAWS)
def test_each_book_keeps_its_marginals_and_gains_in_its_tail(book, copula):
    laws = books.LAWS[book]()
    model = nd.JointDistribution(laws, books.CORR, copula=copula)
    runs = [model.rvs_tail(8192, rng=seed) for seed in range(4)]
    for name, law in laws.items():
        limit = law.ppf(0.99)
        found = np.mean([rows.probabilities @ (rows.table[name] > limit) for rows in runs])
        exact = np.mean(law.ppf(np.linspace(0.99, 1, 10_001)[1:-1]) > limit) / 100
        assert found == pytest.approx(exact, abs=0.003)
    plain = nd.allocate_capital(model.rvs(65_536, rng=1), measure="es")
    shortfalls = [nd.expected_shortfall(rows, books.LEVEL) for rows in runs]
    assert abs(np.mean(shortfalls) - plain.total) < 4 * plain.standard_error
    assert np.std(shortfalls) < plain.standard_error / 2


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_loss_of_ones_own_gets_the_models_kind_of_table(frame):
    grid = stats.norm.ppf(np.arange(0.5, 4000) / 4000)
    model = nd.JointDistribution(frame({"assets": 4 * grid, "claims": 3 * grid}), 0)
    rows = model.rvs_tail(4096, loss=lambda table: table["claims"] - table["assets"], rng=1)
    assert isinstance(rows.table, frame)
    net = np.asarray(rows.table["claims"] - rows.table["assets"])
    assert np.mean(net > 5 * Z) > 0.3
    assert rows.probabilities @ (net > 5 * Z) == pytest.approx(0.005, rel=0.06)


@pytest.mark.compiled
def test_one_seed_gives_one_result_on_any_number_of_threads(on_one_thread):
    model = nd.JointDistribution(books.catastrophe(), books.CORR, copula=nd.StudentT(4))

    def results():
        rows = model.rvs_tail(40_000, rng=1)
        return (
            rows.table.to_numpy().sum(),
            rows.probabilities[::97].tolist(),
            model.exceedance(2e4, rng=1).value,
        )

    assert on_one_thread(results) == results()


def test_a_total_that_is_nearly_always_zero_or_always_the_same():
    rare = nd.JointDistribution([books.fixed_loss(100, 1e-4)] * 2, 0).rvs_tail(4096, rng=1)
    assert nd.value_at_risk(rare, 0.995) == 0
    assert nd.expected_shortfall(rare, 0.995) == pytest.approx(4, rel=0.1)
    flat = NORMALS.rvs_tail(1024, loss=lambda rows: np.zeros(len(rows)), rng=1)
    assert flat.probabilities @ flat.table == pytest.approx([10] * 3, abs=1)


@pytest.mark.compiled
def test_a_vine_has_a_tail_too():
    peer = pytest.importorskip("pyvinecopulib")
    pair = peer.Bicop(family=peer.BicopFamily.gumbel, parameters=np.array([[1.483]]))
    model = nd.JointDistribution([stats.uniform()] * 2, None, copula=pair)
    found = model.exceedance(0.99, loss=lambda rows: rows.min(axis=1), rng=1)
    assert found.value == pytest.approx(0.00408929, abs=3 * found.standard_error)
    rows = model.rvs_tail(4096, rng=1)
    assert rows.probabilities @ (rows.table > 0.99).all(axis=1) == pytest.approx(0.00408929, 0.05)
    with pytest.raises(ValueError, match="cuts its probabilities off"):
        model.from_normal([7, 0])


@pytest.mark.compiled
@pytest.mark.parametrize("name", limit_states.USUAL)
def test_25000_evaluations_give_each_usual_event_to_a_few_per_cent(name):
    model, loss, threshold, chance = limit_states.USUAL[name]()
    rtol = 0.05 if name in ("least of 4", "200 loans") else 0.02
    found = model.exceedance(threshold, loss=loss, rtol=rtol, max_evaluations=25_000, rng=1)
    assert found.converged
    assert found.evaluations <= 25_000
    assert found.value == pytest.approx(chance, abs=3.5 * found.standard_error)


@pytest.mark.thorough
def test_two_errors_cover_the_events_that_nothing_was_tuned_on():
    misses = []
    for seed, make in enumerate([*limit_states.UNSEEN.values()] * 2):
        model, loss, threshold, chance = make()
        found = model.exceedance(
            threshold, loss=loss, rtol=0.03, max_evaluations=3 * 10**6, rng=seed
        )
        misses.append((found.value - chance) / found.standard_error)
    assert np.mean(np.abs(misses) < 2) >= 0.9
    assert 2 / 3 < np.sqrt(np.mean(np.square(misses))) < 1.4


@pytest.mark.compiled
def test_the_scenario_is_the_design_point():
    model = nd.JointDistribution({"a": stats.norm(0, 3), "b": stats.norm(0, 4)}, 0)
    found = pickle.loads(pickle.dumps(model.exceedance(25, rtol=0.03, rng=1)))
    assert found.value == pytest.approx(special.ndtr(-5), rel=0.06)
    assert found.scenario.to_dict() == pytest.approx({"a": 9, "b": 16}, abs=0.7)
    assert found.scenario.sum() > 25


@pytest.mark.parametrize(("threshold", "chance"), [(30, 0.5), (4, special.ndtr(2)), (-1e3, 1)])
@pytest.mark.compiled
def test_a_large_chance(threshold, chance):
    found = NORMALS.exceedance(threshold, max_evaluations=6000, rng=1)
    assert found.value == pytest.approx(chance, abs=3 * found.standard_error)


@pytest.mark.parametrize("loss", [None, lambda rows: np.zeros(len(rows))])
def test_a_loss_that_never_gets_there_ends_with_an_upper_limit(loss):
    model = nd.JointDistribution([stats.uniform()] * 2, 0.3)
    with pytest.warns(nd.ConvergenceWarning, match="at most"):
        found = model.exceedance(2.5, loss=loss, max_evaluations=8000, rng=1)
    assert (found.value, found.converged, found.scenario) == (0, False, None)
    assert 0 < found.upper_limit < (0.01 if loss else 1e-5)


def test_a_spent_budget_is_told():
    with pytest.warns(nd.ConvergenceWarning, match="Raise max_evaluations"):
        found = NORMALS.exceedance(90, rtol=1e-5, max_evaluations=3000, rng=1)
    assert not found.converged
    assert 2900 < found.evaluations <= 3000


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda rows: np.where(rows[:, 0] > 15, np.nan, 1), "loss gave nan for the row"),
        (lambda rows: rows, r"shape \(\d+, 3\)"),
        (lambda rows: rows.sum(), r"shape \(\)"),
        (lambda rows: rows["fire"], "loss raised IndexError.*3 risks at once"),
        (lambda rows: ["x"] * len(rows), "must hold real numbers"),
        ("sum", "loss must be a function"),
    ],
)
def test_a_bad_loss_is_refused_by_its_cause(loss, message):
    for call in (NORMALS.rvs_tail, NORMALS.exceedance):
        with pytest.raises((ValueError, TypeError), match=message):
            call(2000, loss=loss)


def test_a_loss_may_be_interrupted_and_cannot_spoil_the_rows():
    def interrupted(rows):
        raise KeyboardInterrupt

    def spoiling(rows):
        totals = rows.sum(axis=1)
        rows[:] = 0
        return totals

    with pytest.raises(KeyboardInterrupt):
        NORMALS.exceedance(90, loss=interrupted)
    assert nd.scr(NORMALS.rvs_tail(4096, loss=spoiling, rng=1)) == pytest.approx(13 * Z, rel=0.02)
    for n, message in [(1000, "at least 1,024"), (10**13, "rows|memory")]:
        with pytest.raises(ValueError, match=message):
            NORMALS.rvs_tail(n)


@pytest.mark.compiled
def test_a_way_to_fail_that_lower_losses_hide_is_found():
    model, loss, threshold, chance = limit_states.steep_mode()
    assert model.exceedance(threshold, loss=loss, rng=1).value == pytest.approx(chance, rel=0.05)


@pytest.mark.compiled
def test_a_loss_far_beyond_the_level_counts_in_the_shortfall():
    huge = nd.Weighted([0, 1e6], [1 - 1e-7, 1e-7], are_counts=False)
    rows = nd.JointDistribution([huge, stats.norm()], 0).rvs_tail(30_000, rng=1)
    shortfall = nd.allocate_capital(rows, measure="es")
    true = 1e6 * 1e-7 / 0.005 + stats.norm.pdf(stats.norm.isf(0.005)) / 0.005
    assert abs(shortfall.total - true) < 2 * shortfall.standard_error < true
