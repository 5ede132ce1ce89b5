import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests import naive
from tests.strategies import slow

CORR = np.array([[1, 0.8, 0.4, 0], [0.8, 1, 0.3, -0.2], [0.4, 0.3, 1, 0.1], [0, -0.2, 0.1, 1]])
COPULAS = [None, nd.StudentT(4), nd.Laplace(), nd.Elliptical(stats.uniform(1, 1))]


def test_mildenhall_example_from_his_ranks():
    """The example's shuffle and result as ranks, which hold all that the method uses."""
    shuffle = [
        [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20],
        [18, 2, 20, 9, 16, 3, 6, 7, 4, 14, 8, 13, 10, 1, 12, 17, 5, 19, 11, 15],
        [4, 2, 16, 17, 13, 6, 18, 7, 12, 11, 3, 15, 9, 5, 20, 19, 1, 14, 10, 8],
        [7, 16, 6, 4, 20, 12, 8, 10, 15, 3, 14, 13, 18, 9, 1, 19, 17, 2, 11, 5],
    ]
    expected = [
        [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20],
        [7, 1, 11, 3, 10, 2, 4, 8, 6, 13, 9, 15, 12, 5, 16, 18, 14, 19, 17, 20],
        [1, 2, 5, 17, 7, 8, 19, 6, 16, 9, 4, 15, 10, 13, 20, 18, 3, 12, 14, 11],
        [3, 15, 6, 7, 19, 13, 12, 8, 17, 2, 11, 14, 18, 9, 4, 20, 16, 1, 10, 5],
    ]
    scores = stats.norm.ppf(np.array(shuffle).T / 21)
    ranks = np.tile(np.arange(1, 21), (4, 1)).T
    assert nd.iman_conover(ranks, CORR, scores=scores).T.tolist() == expected


def test_mildenhall_example_as_printed(shared):
    text = (shared / "papers" / "mildenhall-iman-conover.txt").read_text(encoding="utf-8")
    printed = [
        np.array([row.replace(",", "").split("&") for row in body.split(r"\\")], dtype=float)
        for body in re.findall(r"begin\{pmatrix\}(.*?)\\end", text)
    ]
    samples, scores, _, expected = (matrix for matrix in printed if len(matrix) == 20)
    np.testing.assert_array_equal(nd.iman_conover(samples, CORR, scores=scores), expected)


@pytest.mark.parametrize(("n", "d"), [(9, 1), (50, 4), (5000, 7), slow(700, 330)])
def test_agrees_with_the_textbook(n, d, rng):
    samples, scores = rng.gamma(2, size=(2, n, d))
    corr = 0.6 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    expected = naive.iman_conover(samples, corr, scores)
    np.testing.assert_array_equal(nd.iman_conover(samples, corr, scores=scores), expected)


@pytest.mark.slow
def test_bernoulli_columns(rng):
    result = nd.iman_conover(rng.random((100_000, 2)) < 0.3, 0.7232, rng=rng)
    assert np.corrcoef(result.T)[0, 1] == pytest.approx(0.5, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("copula", COPULAS)
def test_rank_targets_are_met(copula, rng):
    samples = rng.lognormal(size=(100_000, 4))
    result = nd.iman_conover(samples, CORR, kind="spearman", copula=copula, rng=rng)
    np.testing.assert_allclose(stats.spearmanr(result).statistic, CORR, atol=0.005)
    result = nd.iman_conover(samples[:, :2], 0.5, kind="kendall", copula=copula, rng=rng)
    assert stats.kendalltau(*result.T).statistic == pytest.approx(0.5, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("copula", COPULAS)
@pytest.mark.parametrize("kind", ["latent", "spearman", "kendall"])
def test_perfect_correlation_gives_identical_ranks(copula, kind, rng):
    corr = [[1, 0.3, 0.3, -0.3], [0.3, 1, 1, -1], [0.3, 1, 1, -1], [-0.3, -1, -1, 1]]
    result = nd.iman_conover(rng.random((3000, 4)), corr, kind=kind, copula=copula, rng=rng)
    _, a, b, c = stats.rankdata(result, axis=0).T
    assert (a == b).all()
    assert (a + c == 3001).all()


@pytest.mark.parametrize(
    ("scores", "law"),
    [("uniform", stats.uniform()), ("exponential", stats.expon()), ("normal", stats.norm())],
)
def test_named_scores_are_their_marginals(scores, law, rng):
    samples = rng.random((501, 4))
    expected = nd.iman_conover(samples, CORR, scores=law, rng=1)
    np.testing.assert_array_equal(nd.iman_conover(samples, CORR, scores=scores, rng=1), expected)


@pytest.mark.slow
@pytest.mark.parametrize("copula", [nd.StudentT(3), nd.Laplace({"b": -0.5, "a": 1.0})])
def test_joint_tails_match_direct_simulation(copula, rng):
    n = 200_000
    z = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], n)
    if isinstance(copula, nd.StudentT):
        direct = z / np.sqrt(rng.chisquare(3, (n, 1)))
    else:
        w = rng.exponential(size=(n, 1))
        direct = w * [1, -0.5] + np.sqrt(w) * z
    result = nd.iman_conover(pd.DataFrame(direct, columns=["a", "b"]), 0.3, copula=copula, rng=rng)
    for level in (0.05, 0.95):
        corner = np.quantile(direct, level, axis=0)
        shares = [(x < corner).all(axis=1).mean() for x in (result.to_numpy(), direct)]
        assert shares[0] == pytest.approx(shares[1], abs=0.001)


@pytest.mark.slow
def test_any_subset_of_rows_is_fair():
    result = nd.iman_conover(nd.discretize([stats.norm()] * 4, 20_000), CORR, rng=1)
    assert stats.kstest(result[:2000], "norm").pvalue.min() > 0.001
    np.testing.assert_allclose(np.corrcoef(result[:2000].T), CORR, atol=0.07)


def test_a_singular_shuffle_is_redrawn():
    for seed in range(30):  # a third of the first shuffles are singular
        result = nd.iman_conover([[1, 1], [2, 2], [3, 3]], 0.99, rng=seed)
        assert (result[:, 0] == result[:, 1]).all()


@pytest.mark.slow
def test_threads_do_not_matter(rng, on_one_thread):
    call = partial(nd.iman_conover, rng.random((70_000, 4)), CORR, rng=5)
    np.testing.assert_array_equal(on_one_thread(call), call())


def test_labels_are_matched_by_name(rng):
    frame = pd.DataFrame(rng.random((50, 4)), columns=list("abcd"))
    corr = pd.DataFrame(CORR, list("abcd"), list("abcd"))
    shuffled = corr.loc[list("dbac"), list("cadb")]
    assert nd.iman_conover(frame, shuffled, rng=1).equals(nd.iman_conover(frame, CORR, rng=1))
    assert nd.reorder_like(frame, frame[list("dcba")]).equals(frame)
    with pytest.raises(ValueError, match=r"\['d'\] are missing and \['e'\] are extra"):
        nd.iman_conover(frame, corr.rename(index={"d": "e"}, columns={"d": "e"}))
    with pytest.raises(ValueError, match="repeated"):
        nd.reorder_like(frame[list("aab")], frame[list("aba")])


@pytest.mark.parametrize(
    ("shape", "corr", "options", "message"),
    [
        ((4, 4), CORR, {}, "too few rows"),
        ((9, 3), CORR, {}, r"shape \(4, 4\), but there are 3 columns"),
        ((9, 5), -0.5, {}, "^corr is not positive.* eigenvalue is -1"),
        ((9, 2), 50, {}, "percentages"),
        ((20, 12), nd.solvency2.nonlife_premium_reserve, {"kind": "kendall"}, "after conversion"),
        ((9, 2), 0.5, {"kind": "pearson"}, "match_correlation"),
        ((9, 2), 0.5, {"kind": "spearman", "scores": "uniform"}, "scores='normal'"),
        ((9, 2), 0.5, {"scores": "gamma"}, "'exponential'"),
        ((9, 2), 0.5, {"scores": [1, 1]}, "scores must vary"),
        ((9, 2), 0.5, {"scores": np.ones((9, 2))}, "scores is singular"),
        ((9, 2), 0.5, {"scores": np.eye(3)}, "scores has shape"),
        ((9, 2), 0.5, {"copula": nd.Laplace([1, 2, 3])}, "skew has 3 entries"),
    ],
)
def test_clear_errors(shape, corr, options, message, rng):
    with pytest.raises(ValueError, match=message):
        nd.iman_conover(rng.random(shape), corr, **options)


def test_reorder_like_tells_huge_integers_apart(rng):
    samples, reference = 2**62 + rng.integers(40, size=(2, 90, 3))
    expected = naive.reorder_like(samples, reference)
    np.testing.assert_array_equal(nd.reorder_like(samples, reference, ties="first"), expected)


@pytest.mark.slow
def test_blocks_build_a_hierarchy(rng):
    n = 20_000
    motor = nd.iman_conover(pd.DataFrame(rng.gamma(2, size=(n, 2)), columns=["a", "b"]), 0.8, rng=1)
    fire = pd.Series(rng.lognormal(size=n), name="c")
    level = nd.reorder_blocks({"motor": motor, "fire": fire}, 0.5, kind="spearman", rng=2)
    joined = pd.concat(level.values(), axis=1)
    top, life = nd.reorder_blocks([joined, rng.random((n, 3))], -0.25, kind="spearman", rng=3)
    assert sorted(zip(top.a, top.b, strict=True)) == sorted(zip(motor.a, motor.b, strict=True))
    assert stats.spearmanr(top.a + top.b, top.c).statistic == pytest.approx(0.5, abs=0.01)
    assert stats.spearmanr(top.sum(axis=1), life.sum(1)).statistic == pytest.approx(-0.25, abs=0.01)


def test_tied_totals_bring_no_dependence_of_their_own():
    steps = np.arange(5000.0)
    block, other = nd.reorder_blocks([np.column_stack([steps, -steps]), steps], 0.9, rng=1)
    assert abs(np.corrcoef(block[:, 0], other)[0, 1]) < 0.05


def test_bad_blocks():
    with pytest.raises(ValueError, match=r"\[3, 4\]"):
        nd.reorder_blocks([np.ones(3), np.ones(4)], 0.5)
    with pytest.raises(TypeError, match="list or dict"):
        nd.reorder_blocks(np.ones((5, 2)), 0.5)


@pytest.mark.parametrize("n", [1, 20, 200])
def test_small_plain_arrays_are_reordered_like_any_others(n, rng):
    samples = np.asfortranarray(rng.integers(9, size=(n, 3), dtype=np.int16))
    reference = rng.normal(size=(n, 3))
    given = reference.copy()
    expected = naive.reorder_like(samples, reference).astype(np.int16)
    np.testing.assert_array_equal(nd.reorder_like(samples, reference), expected, strict=True)
    np.testing.assert_array_equal(reference, given)
    for bad in (np.nan, np.inf):
        reference[-1, 2] = bad
        with pytest.raises(ValueError, match=r"reference has .* in column 2"):
            nd.reorder_like(samples, reference)
