"""One problem, in each container and with its labels in any order, has one answer."""

import zlib

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import numbadep as nd
from tests.input.containers import MATRICES, TABLES, VECTORS

NAMES = ["non_life", "market", "life"]
CORR = pd.DataFrame([[1, 0.6, 0.1], [0.6, 1, -0.2], [0.1, -0.2, 1]], NAMES, NAMES)
INVALID = pd.DataFrame([[1, 0.9, -0.5], [0.9, 1, 0.8], [-0.5, 0.8, 1]], NAMES, NAMES)
WEIGHTS = pd.DataFrame([[1, 5, 2], [5, 1, 1], [2, 1, 1]], NAMES, NAMES, dtype=float)
NUMBERS = pd.Series([3.0, 1.0, 2.0], NAMES)
SAMPLE = pd.DataFrame(np.random.default_rng(1).gamma([1, 3, 9], size=(40, 3)), columns=NAMES)
OTHER = pd.DataFrame(np.random.default_rng(2).normal(size=(40, 3)), columns=NAMES)
LOOSE = {"tol": 0.01, "rng": 1}


def values(result):
    """The numbers in any container, a column for each risk."""
    if isinstance(result, dict):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return np.column_stack(result)
    array = np.asarray(result)
    return np.array(array.tolist()) if array.dtype.names else array.astype(float)


def shuffled(rng):
    return rng.permutation(NAMES[1:]).tolist()[::-1] + NAMES[:1]


def partners(rng, matrix="pandas", table="pandas", vector="series"):
    """Functions that put a second argument in a container, in an order of its own."""

    def as_matrix(frame):
        return MATRICES[matrix](frame.loc[rng.permutation(NAMES), shuffled(rng)])

    return (
        as_matrix,
        lambda frame: TABLES[table](frame[shuffled(rng)]),
        lambda series: VECTORS[vector](series[shuffled(rng)]),
    )


def model():
    return nd.Norta(dict(zip(NAMES, map(stats.norm, NUMBERS), strict=True)), CORR, kind="latent")


def cells(axes):
    pyplot.close(axes.figure)
    return axes.images[1].get_array().filled(0)


# Each takes the sample x, and m, t and v, which dress a matrix, a second table and a vector.
WITH_MATRICES = {
    "iman_conover": lambda x, m, t, v: nd.iman_conover(x, m(CORR), rng=1),
    "match_correlation": lambda x, m, t, v: (
        nd.match_correlation(x, m(CORR), weights=m(WEIGHTS), **LOOSE).samples
    ),
    "sample_copula": lambda x, m, t, v: nd.sample_copula(x, m(CORR), 9, rng=1),
    "sample_matched": lambda x, m, t, v: nd.sample_matched(x, m(CORR), 400, **LOOSE).samples,
    "Norta": lambda x, m, t, v: nd.Norta(x, m(CORR)).latent,
    "predict_convergence": lambda x, m, t, v: nd.predict_convergence(x, m(CORR)).slopes,
}
WITH_TABLES = {
    "reorder_like": lambda x, m, t, v: nd.reorder_like(x, t(OTHER)),
    "scores": lambda x, m, t, v: nd.iman_conover(x, 0.3, scores=t(OTHER)),
    "from_normal": lambda x, m, t, v: model().from_normal(t(OTHER)),
    "to_normal": lambda x, m, t, v: model().to_normal(t(OTHER)),
}
WITH_VECTORS = {
    "skew": lambda x, m, t, v: nd.iman_conover(x, 0.3, copula=nd.Laplace(v(NUMBERS)), rng=1),
    "standard_formula": lambda x, m, t, v: nd.standard_formula(v(NUMBERS), m(CORR)),
    "fit_sum": lambda x, m, t, v: (
        nd.fit_sum(x, SAMPLE @ NUMBERS, 8, weights=v(NUMBERS), rng=1).sums
    ),
    "one point": lambda x, m, t, v: model().from_normal(v(NUMBERS)).__array__().ravel(),
}
MATRICES_ALONE = {
    "reorder_blocks": lambda x, m, t, v: nd.reorder_blocks(TABLES["series"](x), m(CORR), rng=1),
    "standard_formula": WITH_VECTORS["standard_formula"],
    "nearest_correlation": lambda x, m, t, v: (
        nd.nearest_correlation(INVALID, weights=m(WEIGHTS), fixed=m(1.0 * (WEIGHTS == 2))).matrix
    ),
    "complete_correlation": lambda x, m, t, v: nd.complete_correlation(m(CORR), NAMES),
    "plot.correlation": lambda x, m, t, v: cells(nd.plot.correlation(m(INVALID), CORR)),
}
TABLES_ALONE = {
    "attainable_correlation": lambda x, m, t, v: nd.attainable_correlation(x)[0],
    "discretize": lambda x, m, t, v: nd.discretize(x, 5),
    "rearrange": lambda x, m, t, v: nd.rearrange(x, rng=1).matrix,
    "block_rearrange": lambda x, m, t, v: nd.block_rearrange(x, rng=1).matrix,
    "mcmc_rearrange": lambda x, m, t, v: nd.mcmc_rearrange(x, steps=5, rng=1).matrix,
    "partition_dependence": lambda x, m, t, v: nd.partition_dependence(x),
    "value_at_risk": lambda x, m, t, v: nd.value_at_risk(x, 0.9),
    "expected_shortfall": lambda x, m, t, v: nd.expected_shortfall(x, 0.9),
    "scr": lambda x, m, t, v: nd.scr(x, 0.9),
    "worst_es": lambda x, m, t, v: nd.worst_es(x, 0.9),
    "best_es": lambda x, m, t, v: nd.best_es(x, 0.9, n=8, rtol=1e9, rng=1).matrix,
    "worst_var": lambda x, m, t, v: nd.worst_var(x, 0.9, n=4, rtol=1e9, rng=1).matrix,
    "best_var": lambda x, m, t, v: nd.best_var(x, 0.9, n=4, rtol=1e9, rng=1).matrix,
}


def assert_one_answer(call, sample=SAMPLE, **containers):
    rng = np.random.default_rng(zlib.crc32(repr(containers).encode()))
    expected = call(SAMPLE, *[lambda given: given] * 3)
    result = call(sample, *partners(rng, **containers))
    np.testing.assert_allclose(values(result), values(expected), rtol=1e-12, atol=1e-14)


@pytest.mark.filterwarnings("ignore:The sum misses")
@pytest.mark.parametrize("name", ON_SAMPLES := WITH_MATRICES | WITH_VECTORS | TABLES_ALONE)
@pytest.mark.compiled
def test_the_sample_in_each_container(name):
    for make in TABLES.values():
        assert_one_answer(ON_SAMPLES[name], make(SAMPLE))


@pytest.mark.parametrize("name", ON_MATRICES := WITH_MATRICES | MATRICES_ALONE)
def test_the_matrix_in_each_container(name):
    for container in MATRICES:
        assert_one_answer(ON_MATRICES[name], matrix=container)


@pytest.mark.parametrize("name", WITH_TABLES)
def test_a_second_table_in_each_container(name):
    for container in TABLES:
        assert_one_answer(WITH_TABLES[name], table=container)


@pytest.mark.filterwarnings("ignore:The sum misses")
@pytest.mark.parametrize("name", WITH_VECTORS)
def test_a_vector_in_each_container(name):
    for container in VECTORS:
        assert_one_answer(WITH_VECTORS[name], vector=container)


@pytest.mark.parametrize("container", MATRICES)
@pytest.mark.parametrize(
    "call", [nd.check_correlation, lambda corr: nd.convert_correlation(corr, "kendall", "latent")]
)
def test_a_matrix_alone_keeps_the_order_of_its_columns(call, container):
    given = CORR.loc[NAMES[::-1]] if container in ("pandas", "xarray", "side column") else CORR
    np.testing.assert_array_equal(values(call(MATRICES[container](given))), call(CORR))
