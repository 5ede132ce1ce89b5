"""The errors of polynomial normal fits, in percent: Xiao's Tables 2, 4 and 6."""

import warnings

import numpy as np
from scipy import stats
from study import Study, show

import numbadep as nd

DEFAULT_RULE = {  # the published largest error
    ("gamma", (1,), 1e-4): 0.92,
    ("beta", (2, 2), 1e-4): 2.3e-4,
    ("beta", (1, 2), 1e-3): 6e-6,
    ("weibull_min", (1,), 1e-4): 0.92,
    ("lognorm", (1,), 1e-4): 0.06,
    ("lognorm", (2,), 1e-4): 0.06,
    ("lognorm", (4,), 1e-4): 0.06,
    ("f", (4, 4), 1e-4): 0.09,
    ("uniform", (), 1e-3): 0.0035,
    ("gumbel_r", (), 1e-4): 0.013,
    ("logistic", (), 1e-4): 6.6e-5,
    ("t", (1,), 1e-4): 0.064,
    ("chi2", (2,), 1e-4): 0.94,
    ("rayleigh", (), 1e-4): 0.0063,
    ("expon", (), 1e-4): 0.95,
}
BETA_BY_MOMENTS = {3: 389, 5: 54, 11: 0.095}
LOGNORMAL_BY_17_POINTS = {5: 167, 11: 0.087}


def errors(rng, method, law, shapes, alpha, degree, published):
    marginal, below = getattr(stats, law)(*shapes), np.linspace(alpha, 1 - alpha, 10_000)
    rule = (
        {"probabilities": np.linspace(alpha, 1 - alpha, 17)}
        if method == "17 points"
        else {"alpha": alpha}
    )
    with warnings.catch_warnings(action="ignore"):  # poor fits are the point of the table
        if method == "moments":
            fit = nd.PolynomialNormal.from_pwm(marginal, degree)
        else:
            fit = nd.PolynomialNormal.from_percentiles(marginal, degree, **rule)
    fitted = np.polynomial.polynomial.polyval(stats.norm.ppf(below), fit.coefficients)
    percent = 100 * np.abs(fitted / marginal.ppf(below) - 1)
    return {"largest": percent.max(), "mean": percent.mean()}


if __name__ == "__main__":
    study = Study(__doc__)  # this one is always quick
    rows = [("45 points", *key, 19, error) for key, error in DEFAULT_RULE.items()]
    rows += [("moments", "beta", (2, 2), 1e-3, k, e) for k, e in BETA_BY_MOMENTS.items()]
    rows += [("17 points", "lognorm", (1,), 1e-3, k, e) for k, e in LOGNORMAL_BY_17_POINTS.items()]
    names = ["method", "law", "shapes", "alpha", "degree", "published"]
    table = study.run(errors, [dict(zip(names, row, strict=True)) for row in rows])
    show(
        "Relative error of the quantiles, in percent",
        table.set_index("method"),
    )
