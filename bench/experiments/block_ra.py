"""RA against Block RA: Bernard and McLeish's Tables 1 to 3."""

import numpy as np
from study import Study, show

import numbadep as nd

IN_A_TRIAL = 20  # matrices, which form a stack
# Table 1 as RA / Block RA. Our copy of the paper lost the exponents, shown as "?".
TABLE_1 = {
    10: ["0.001 / 0.0006", "0.0004 / 1.1e?", "0.00018 / 1.8e?"],
    100: ["1.2e? / 5.5e?", "3.4e? / 8e?", "1.6e? / 1.3e?"],
    1000: ["1.2e? / 5.5e?", "3.2e? / 7.6e?", "1.6e? / 1.2e?"],
}


def both(stack, rng):
    methods = {"RA": nd.rearrange, "Block RA": nd.block_rearrange}
    return {name: method(stack, tol=0, rng=rng).value for name, method in methods.items()}


def averaged(figures):
    return {name: values.mean() for name, values in figures.items()}


def shared_uniforms(rng, n, d):
    return averaged(both(np.tile(rng.random((IN_A_TRIAL, n, 1)), d), rng))


def above_minimum(rng, n, d):
    stack = np.tile(rng.random((IN_A_TRIAL, n, 1)), d)
    least = [nd.exact_rearrange(matrix).value for matrix in stack]
    gaps = {name: values - least for name, values in both(stack, rng).items()}
    return averaged(gaps | {f"{name} optimal": gap < 1e-12 for name, gap in gaps.items()})


def constant_sums(rng, n, d):
    normals = rng.normal(size=(IN_A_TRIAL, n, d))
    centred = normals - normals.mean(axis=2, keepdims=True)
    return averaged(both(centred * np.sqrt(d / (d - 1)), rng))


if __name__ == "__main__":
    study = Study(__doc__)

    def means(trial, rows, columns):
        cases = [{"n": n, "d": d} for n in rows for d in columns]
        return study.run(trial, cases, 1 if study.quick else 10).groupby(["n", "d"]).mean()

    rows = [10, 100] if study.quick else list(TABLE_1)
    published = [cell for n in rows for cell in TABLE_1[n]]
    show("Mean variance", means(shared_uniforms, rows, [4, 7, 10]).assign(published=published))
    show(
        "Mean distance from the exact minimum",
        means(above_minimum, [4, 5] if study.quick else [4, 5, 6], [4]),
        "Published, for sizes that our copy lost: RA 0.0015 to 0.0026, Block RA 0.0001 to 0.0003",
    )
    show(
        "Mean variance where the minimum is 0",
        means(constant_sums, [10], range(4, 9)),
        "Published, for sizes that our copy lost: RA 0.001 to 0.02, Block RA 0.00009 to 0.005",
    )
