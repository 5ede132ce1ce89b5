"""Uniforms that sum to a normal, and the reverse: Bernard and McLeish's Tables 4 and 5."""

from scipy import stats
from study import Study, show

import numbadep as nd

PUBLISHED_SCALES = {"uniform": [2.08, 1.38, 1.31], "normal": [0.3363, 0.4, 0.45]}


def fit(rng, summand, d, published_scale, n):
    def law(name, scale=1):
        return stats.norm(0, scale) if name == "normal" else stats.uniform(-scale, 2 * scale)

    target = law("normal" if summand == "uniform" else "uniform")
    given = nd.fit_sum([law(summand, published_scale)] * d, target, n, rng=rng)
    found = nd.fit_sum([law(summand)] * d, target, n, fit_scale=True, rng=rng)
    return {
        "KS": given.ks,
        "Wasserstein": given.wasserstein,
        "indistinguishable": given.indistinguishable,
        "scale found": found.scale,
    }


if __name__ == "__main__":
    study = Study(__doc__)
    cases = [
        {"summand": summand, "d": d, "published_scale": scale, "n": 5000 if study.quick else 50_000}
        for summand, scales in PUBLISHED_SCALES.items()
        for d, scale in enumerate(scales, start=2)
    ]
    show(
        "Distance of the sum from its target",
        study.run(fit, cases).set_index(["summand", "d"]),
        "Published, at n = 50,000: all are indistinguishable; KS for normals 4.8e?, 2.7e?, 1.9e?",
    )
