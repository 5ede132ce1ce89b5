import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd

CHARGES = {"market": 100, "default": 20, "life": 50, "health": 10, "non_life": 80}


@pytest.mark.parametrize("n", [100, 200, 333])
@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_against_the_definitions(n, rng):
    sample = rng.poisson(2, (n, 3))
    fine = np.repeat(np.sort(sample.sum(axis=1)), 100)  # every level below falls on a row's edge
    for percent in range(1, 100):
        assert nd.value_at_risk(sample, percent / 100) == fine[percent * n - 1]
        assert nd.expected_shortfall(sample, percent / 100) == pytest.approx(
            fine[percent * n :].mean()
        )
    assert nd.scr(pd.DataFrame(sample), 0.9) == pytest.approx(fine[90 * n - 1] - fine.mean())


def test_charges_in_any_order():
    for order in itertools.permutations(CHARGES.items()):
        assert nd.standard_formula(dict(order), nd.solvency2.bscr) == pytest.approx(
            172.7715, abs=5e-5
        )
    backward = pd.Series(CHARGES)[::-1]
    assert nd.standard_formula(backward, nd.solvency2.bscr.to_frame()) == pytest.approx(172.7715)
    assert nd.standard_formula([3e300, 4e300], 0) == pytest.approx(5e300)


@pytest.mark.slow
def test_normal_risks_follow_the_standard_formula():
    laws = {name: stats.norm(7, charge / stats.norm.ppf(0.995)) for name, charge in CHARGES.items()}
    sample = nd.sample_matched(laws, nd.solvency2.bscr, 10**6, rng=1).samples
    assert nd.scr(sample) == pytest.approx(172.7715, rel=0.01)


@pytest.mark.parametrize(
    ("charges", "message"),
    [
        (CHARGES | {"cyber": 1}, r"\['cyber'\] are missing"),
        (CHARGES | {"life": -1}, r"charges\['life'\] is -1"),
        ([1, 2], "there are 2 charges"),
        (5, "a number for each risk"),
    ],
)
def test_bad_charges(charges, message):
    with pytest.raises(ValueError, match=message):
        nd.standard_formula(charges, nd.solvency2.bscr)


@pytest.mark.parametrize(
    "measure",
    [
        nd.value_at_risk,
        nd.expected_shortfall,
        nd.scr,
        nd.worst_var,
        nd.best_var,
        nd.best_es,
        nd.worst_es,
    ],
)
@pytest.mark.parametrize(
    ("level", "message"),
    [
        (99.5, "write 0.995"),
        (1, "between 0 and 1"),
        (np.nan, "finite"),
        (0.995, "too few rows.* 200 rows"),
    ],
)
def test_bad_levels(measure, level, message, rng):
    with pytest.raises(ValueError, match=message):
        measure(rng.random((199, 2)), level)


def test_an_indefinite_matrix_is_used_as_it_stands():
    with pytest.warns(UserWarning, match="not positive semidefinite"):
        total = nd.standard_formula([100] * 3, [[1, 1, 0.5], [1, 1, 1], [0.5, 1, 1]])
    assert total == pytest.approx(100 * 8**0.5)
    with pytest.raises(nd.CorrelationError, match="negative total"):
        nd.standard_formula([100] * 3, -0.6)


@pytest.mark.compiled
def test_every_layout_gives_one_figure_and_is_left_alone(rng):
    x = rng.lognormal(size=(9000, 11))
    frozen = x.copy()
    frozen.flags.writeable = False
    view = x.view()
    view.flags.writeable = False
    frame = pd.DataFrame(x)
    given = [
        x,
        np.asfortranarray(x),
        frozen,
        view,
        frame,
        frame.assign(more=0.0),
        frame.iloc[:, ::-1].iloc[:, ::-1],
    ]
    assert len({nd.expected_shortfall(each, 0.9) for each in given}) == 1
    assert nd.expected_shortfall(x, 0.9) == pytest.approx(np.sort(x.sum(axis=1))[-900:].mean())
    for each in given:
        nd.rearrange(each, tol=1, rng=1)
        nd.iman_conover(each, 0.5, rng=1)
        np.testing.assert_array_equal(np.asarray(each)[:, :11], frozen)
    assert not view.flags.writeable


@pytest.mark.parametrize("function", [nd.value_at_risk, nd.expected_shortfall, nd.scr])
def test_many_levels_give_what_each_gives_alone(function, rng):
    losses, levels = rng.lognormal(size=1000).round(1), np.linspace(0.999, 0.2, 12)
    for rows in (losses, nd.Weighted(losses, rng.random(1000))):
        alone = [function(rows, level) for level in levels]
        assert function(rows, levels) == pytest.approx(alone, rel=1e-13)


def test_a_long_sample_whose_tail_is_mostly_one_value(rng):
    totals = rng.permutation(np.repeat([0.0, 5.0, 9.0], [20_000, 79_900, 100]))
    assert nd.value_at_risk(totals, 0.995) == 5
    assert nd.expected_shortfall(totals, 0.995) == pytest.approx(5 + 4 * 100 / 500)
