"""Every public function gives a right answer or a clear error, whatever it is fed."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests import naive

ODD = {
    "empty": lambda x: x[:0],
    "no columns": lambda x: x[:, :0],
    "one row": lambda x: x[:1],
    "one column": lambda x: x[:, :1],
    "one number": lambda x: x[0, 0],
    "three axes": lambda x: x[np.newaxis],
    "all ties": np.ones_like,
    "zeros": np.zeros_like,
    "huge": lambda x: x * 1e300,
    "tiny": lambda x: x * 1e-300,
    "huge and tiny": lambda x: x * [1e300, -1e-300, 1],
    "NaN": lambda x: np.where(x == x.max(), np.nan, x),
    "masked": lambda x: np.ma.masked_equal(x, x.max()),
    "nothing masked": np.ma.masked_invalid,
    "nullable": lambda x: pd.DataFrame(x).astype({0: "Int64", 1: "Float64"}),
    "nullable and missing": lambda x: pd.DataFrame(x).astype("Int64").mask(x == x.max()),
    "categorical": lambda x: pd.DataFrame(x).astype("category"),
    "categorical text": lambda x: pd.DataFrame(x).astype(str).astype("category"),
    "duplicate labels": lambda x: pd.DataFrame(x, columns=["a", "a", "b"]),
    "shuffled index": lambda x: pd.DataFrame(x).sample(frac=1, random_state=1),
}
TAKE_STACKS = {"iman_conover", "rearrange", "variance", "block_rearrange", "balanced"}
TAKE_STACKS |= {"value_at_risk", "expected_shortfall", "scr"}
NEVER_VALID = {
    "empty",
    "no columns",
    "three axes",
    "NaN",
    "masked",
    "nullable and missing",
    "categorical text",
}
OF_SHAPE = "shape|a vector of|a sequence or dict|a 1-D array"
OF_NO_SPREAD = "constant|sums vary|not all zero|must be positive"
OF_SIZE = "beyond float64|out of sight|sums vary"
CAUSES = {  # what a refusal must name
    **dict.fromkeys(["empty", "no columns", "one number", "three axes"], OF_SHAPE),
    **dict.fromkeys(["all ties", "zeros"], OF_NO_SPREAD),
    **dict.fromkeys(["huge", "tiny", "huge and tiny"], OF_SIZE),
    **dict.fromkeys(["NaN", "masked", "nullable and missing"], "NaN|is nan"),
    "one row": f"too few rows|more than 1 data|{OF_NO_SPREAD}",
    "one column": "columns|shape",
    "categorical text": "not text",
}
ALWAYS_VALID = {"nothing masked", "nullable", "categorical", "duplicate labels", "shuffled index"}


def floats(x):
    return np.asarray(x, dtype=float)


def unit(x):
    """Columns on a scale at which NumPy's own statistics are safe."""
    return floats(x) / np.abs(floats(x)).max(axis=0).clip(1e-320)


def column(x):
    return (
        x.iloc[:, 0]
        if isinstance(x, pd.DataFrame)
        else x[..., :1].squeeze(-1)
        if np.ndim(x) > 1 and np.shape(x)[-1]
        else x
    )


def is_permuted(result, x):
    return naive.same_values(floats(result), floats(x))


def is_drawn_from(result, x):
    return all(np.isin(a, b).all() for a, b in zip(floats(result).T, floats(x).T, strict=True))


def is_arranged(result, x):
    return is_permuted(result.matrix, x) and result.value == pytest.approx(
        floats(result.matrix).sum(1).min()
    )


def is_matched(result, x):
    return np.allclose(result.achieved, np.corrcoef(unit(result.samples).T)) and is_drawn_from(
        result.samples, x
    )


def median_sum(x):
    return np.quantile(floats(x).reshape(len(x), -1).sum(axis=1), 0.5, method="inverted_cdf")


def upper_mean(x):
    return np.sort(floats(x), axis=0)[len(x) // 2 :].mean(axis=0)


def close(a, b):
    return a == pytest.approx(b, rel=1e-9, abs=0)


def at_most(a, b):
    return a <= b + 1e-9 * abs(b)


OPTIONS = {"objective": "maximin", "rng": 1}
ON_SAMPLES = {
    "iman_conover": (lambda x: nd.iman_conover(x, 0.3, rng=1), is_permuted),
    "scores": (lambda x: nd.iman_conover(x, 0.3, scores=x), is_permuted),
    "reorder_like": (lambda x: nd.reorder_like(x, x), lambda r, x: (floats(r) == floats(x)).all()),
    "reorder_blocks": (lambda x: nd.reorder_blocks([x, x], 0.3, rng=1)[1], is_permuted),
    "match_correlation": (lambda x: nd.match_correlation(x, 0.3, tol=0.3, rng=1), is_matched),
    "sample_matched": (lambda x: nd.sample_matched(x, 0.3, 200, tol=0.1, rng=1), is_matched),
    "sample_copula": (lambda x: nd.sample_copula(x, 0.3, 20, rng=1), is_drawn_from),
    "Norta": (lambda x: nd.Norta(x, 0.3).rvs(20, rng=1), is_drawn_from),
    "predict_convergence": (lambda x: nd.predict_convergence(x, 0.3), lambda r, x: 0 <= r.rate < 1),
    "attainable_correlation": (
        nd.attainable_correlation,
        lambda r, x: np.allclose(r[1], np.corrcoef(np.sort(unit(x), axis=0).T)),
    ),
    "discretize": (lambda x: nd.discretize(x, 7), is_drawn_from),
    "rearrange": (lambda x: nd.rearrange(x, **OPTIONS), is_arranged),
    "variance": (lambda x: nd.rearrange(x, rng=1), lambda r, x: r.value >= 0),
    "block_rearrange": (lambda x: nd.block_rearrange(x, select="pearson", **OPTIONS), is_arranged),
    "balanced": (lambda x: nd.block_rearrange(x, select="balanced", **OPTIONS), is_arranged),
    "mcmc_rearrange": (lambda x: nd.mcmc_rearrange(x, steps=40, **OPTIONS), is_arranged),
    "exact_rearrange": (lambda x: nd.exact_rearrange(x, objective="maximin"), is_arranged),
    "partition_dependence": (
        lambda x: nd.partition_dependence(x, kind="pearson"),
        lambda r, x: abs(r) <= 1,
    ),
    "fit_sum": (
        lambda x: nd.fit_sum(x, column(x), 12, rng=1),
        lambda r, x: r.ks <= 1 and is_drawn_from(r.samples, x),
    ),
    "value_at_risk": (lambda x: nd.value_at_risk(x, 0.5), lambda r, x: close(r, median_sum(x))),
    "expected_shortfall": (
        lambda x: nd.expected_shortfall(x, 0.5),
        lambda r, x: close(r, upper_mean(floats(x).sum(1))),
    ),
    "scr": (
        lambda x: nd.scr(x, 0.5),
        lambda r, x: close(r + floats(x).sum(1).mean(), median_sum(x)),
    ),
    "worst_var": (
        lambda x: nd.worst_var(x, 0.5, rng=1),
        lambda r, x: at_most(median_sum(x), r.value) and r.value <= r.interval[1],
    ),
    "best_var": (
        lambda x: nd.best_var(x, 0.5, n=8, rtol=1e9, rng=1),
        lambda r, x: r.interval[0] <= median_sum(x),
    ),
    "best_es": (
        lambda x: nd.best_es(x, 0.5, rng=1),
        lambda r, x: at_most(r.value, upper_mean(floats(x).sum(1))),
    ),
    "worst_es": (lambda x: nd.worst_es(x, 0.5), lambda r, x: close(r, upper_mean(x).sum())),
    "latent_correlation": (
        lambda x: nd.latent_correlation(column(x), stats.norm(), 0.3),
        lambda r, x: 0.3 < r < 0.5,
    ),
    "from_pwm": (
        lambda x: nd.PolynomialNormal.from_pwm(column(x), 1),
        lambda r, x: close(r.mean(), floats(column(x)).mean()) and r.error >= 0,
    ),
    "from_percentiles": (
        lambda x: nd.PolynomialNormal.from_percentiles(column(x), 1),
        lambda r, x: r.std() > 0,
    ),
    "PolynomialNormal": (lambda x: nd.PolynomialNormal(column(x)), lambda r, x: r.std() > 0),
    "Elliptical": (
        lambda x: nd.convert_correlation(0.5, "latent", "kendall", copula=nd.Elliptical(column(x))),
        lambda r, x: close(r, 1 / 3),
    ),
    "from_normal": (
        lambda x: nd.Norta([stats.norm()] * 3, 0).from_normal(x),
        lambda r, x: np.allclose(r, floats(x)),
    ),
    "pairs": (nd.plot.pairs, lambda r, x: r.figure.canvas.draw() is None and r.has_data()),
}


def assert_right_or_clear(call, check, x, kind):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            result, error = call(x), None
        except (ValueError, TypeError) as caught:
            error = caught
        if error is None:
            assert kind not in NEVER_VALID
            assert check(result, x)
    if error is not None:
        trace = error.__traceback__
        while trace.tb_next:
            trace = trace.tb_next
        source = trace.tb_frame.f_globals["__name__"]
        assert source.startswith("numbadep."), error
        assert str(error).endswith("."), error  # one of our sentences, not NumPy's
    return error


@pytest.mark.parametrize("kind", ODD)
@pytest.mark.parametrize("name", ON_SAMPLES)
def test_odd_samples(name, kind):
    rng = np.random.default_rng(len(name) + len(kind))
    x = ODD[kind](rng.permuted(np.tile(rng.choice(30, 6, replace=False) + 1.0, (3, 1)), axis=1).T)
    if kind == "three axes" and name in TAKE_STACKS:
        x = x[np.newaxis]
    error = assert_right_or_clear(*ON_SAMPLES[name], x, kind)
    assert error is None or kind not in ALWAYS_VALID
    assert error is None or re.search(CAUSES[kind], str(error)), error


def is_valid(matrix, x):
    return np.linalg.eigvalsh(floats(matrix))[0] > -1e-12 and (np.diag(matrix) == 1).all()


ON_MATRICES = {
    "check_correlation": (nd.check_correlation, is_valid),
    "nearest_correlation": (lambda x: nd.nearest_correlation(x).matrix, is_valid),
    "weights": (
        lambda x: nd.nearest_correlation(1.9 * np.eye(3) - 0.9, weights=x).matrix,
        is_valid,
    ),
    "convert_correlation": (
        lambda x: nd.convert_correlation(x, "kendall", "latent"),
        lambda r, x: np.abs(floats(r)).max() <= 1,
    ),
    "corr": (lambda x: nd.standard_formula([1, 1, 1], x), lambda r, x: 0 <= r <= 3 + 1e-12),
    "charges": (
        lambda x: nd.standard_formula(column(x), 1),
        lambda r, x: close(r, floats(column(x)).sum()),
    ),
    "implied_marginal": (
        lambda x: nd.implied_marginal(np.arange(np.size(column(x))), column(x)),
        lambda r, x: np.isfinite(r.ppf([0.01, 0.99])).all(),
    ),
}


@pytest.mark.parametrize("kind", ODD)
@pytest.mark.parametrize("name", ON_MATRICES)
def test_odd_matrices(name, kind):
    # In a matrix, a missing entry is often allowed.
    strictly = kind if kind in ("empty", "no columns", "three axes", "categorical text") else ""
    assert_right_or_clear(*ON_MATRICES[name], ODD[kind](np.eye(3)), strictly)


LAWS, HUGE = [stats.norm()] * 3, np.broadcast_to(0.5, (10**7, 10**7))


@pytest.mark.parametrize(
    "call",
    [
        lambda: nd.sample_copula(LAWS, 0, 10**13),
        lambda: nd.sample_matched(LAWS, 0, 10**13),
        lambda: nd.Norta(LAWS, 0).rvs(10**13),
        lambda: nd.Norta(LAWS[:1] * 10**6, 0),
        lambda: nd.attainable_correlation(LAWS[:1] * 10**6),
        lambda: nd.predict_convergence(LAWS[:1] * 10**6, 0),
        lambda: nd.fit_sum(LAWS, LAWS[0], 10**13),
        lambda: nd.worst_var(LAWS, 0.9, n=10**13),
        lambda: nd.best_es(LAWS, 0.9, n=10**13),
        lambda: nd.block_rearrange(np.eye(3), starts=10**13),
        lambda: nd.block_rearrange(np.eye(70), partitions=10**13),
        lambda: nd.partition_dependence(np.eye(70), partitions=10**13),
        lambda: nd.mcmc_rearrange(np.eye(3), chains=10**13),
        lambda: nd.PolynomialNormal([0, 1]).rvs(10**13),
        lambda: nd.check_correlation(HUGE),
        lambda: nd.nearest_correlation(HUGE),
        lambda: nd.convert_correlation(HUGE, "latent", "kendall"),
        lambda: nd.value_at_risk(HUGE, 0.5),
        lambda: nd.match_correlation(HUGE, 0),
    ],
)
def test_sizes_past_memory_are_refused(call):
    with pytest.raises(ValueError, match="GB of memory"):
        call()
