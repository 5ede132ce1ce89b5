import dataclasses

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from scipy import stats

import numbadep as nd

ODD = r"Loss $m (net_$) $\frac{$"


def drawn_texts(ax):
    ax.figure.canvas.draw()
    return {text.get_text().split("\n")[0]: text for text in ax.figure.findobj(Text)}


@pytest.mark.parametrize("shape", [(50, 2), (5000, 2), (300, 4)])
@pytest.mark.parametrize("scale", ["value", "rank"])
def test_labels_stay_plain_text(shape, scale, rng):
    frame = pd.DataFrame(rng.lognormal(size=shape)).rename(columns={0: ODD})
    for ax in (nd.plot.pairs(frame, scale=scale), nd.plot.correlation(0.1, frame.corr())):
        shown = [text for name, text in drawn_texts(ax).items() if name.startswith(ODD)]
        assert shown
        assert not any(text.get_parse_math() for text in shown)


def test_a_panel_has_its_column_across_and_its_row_up():
    x = np.arange(9000.0)
    first, second, _ = nd.plot.pairs(np.column_stack([x, x**4, -x])).images
    assert first.get_array()[0, :5].all()  # the fourth power starts flat
    assert np.fliplr(second.get_array()).diagonal().all()


def test_the_miss_is_drawn_above_the_diagonal():
    misses = nd.plot.correlation(0.5, [[1, 0.4], [0.4, 1]]).images[1].get_array()
    assert misses[0, 1] == pytest.approx(-0.1)
    assert misses.count() == 1


@pytest.mark.compiled
def test_each_plot_draws_its_data_on_the_given_axes(rng):
    axes, matrix = iter(pyplot.subplots(6)[1]), rng.random((9, 3))
    match = nd.sample_matched([stats.expon()] * 2, 0.5, 500, rng=1)
    ax = nd.plot.convergence(match, label="_" + ODD, ax=next(axes))
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), match.history)
    assert (ax.get_yscale(), drawn_texts(ax)["_" + ODD].get_parse_math()) == ("log", False)
    chains = nd.mcmc_rearrange(matrix, steps=200, rng=1)
    np.testing.assert_array_equal(
        nd.plot.traces(chains, ax=next(axes)).lines[1].get_ydata(), chains.traces[1]
    )
    mixed = nd.mcmc_rearrange([[1, 1, 1], [2, 2, 2], [3, 3, 3], [90, 90, 90]] * 2, steps=50, rng=1)
    assert nd.plot.convergence(mixed, ax=next(axes)).get_xlabel() == "step"
    fit = nd.fit_sum([stats.norm()] * 2, stats.norm(), 3000, rng=1)
    got, wanted = (
        patch.get_data().values
        for patch in nd.plot.sum_fit(fit, stats.norm(), ax=next(axes)).patches
    )
    np.testing.assert_allclose(got, wanted, atol=0.01)
    worst, sample, best = nd.plot.var_bounds(
        matrix, [0.5, 0.8], sample=matrix, rng=1, ax=next(axes)
    ).lines
    assert (np.diff([line.get_ydata() for line in (best, sample, worst)], axis=0) >= 0).all()
    ax = nd.plot.polynomial_fit(
        nd.PolynomialNormal.from_pwm(stats.norm(), 1), stats.norm(), ax=next(axes)
    )
    np.testing.assert_allclose(*(line.get_ydata() for line in ax.lines), atol=1e-9)
    assert all(each.get_xlabel() and each.get_ylabel() for each in ax.figure.axes)
    assert len(pyplot.get_fignums()) == 1


@pytest.fixture
def sixty(rng):
    """Each column is larger than the last, but for a constant one."""
    names = pd.MultiIndex.from_product([list("ABCDEF"), [f"risk {j}" for j in range(10)]])
    values = nd.iman_conover(rng.exponential(size=(700, 60)) * 1.5 ** np.arange(60), 0.2, rng=1)
    values[:, 0] = 3
    return pd.DataFrame(values, columns=names)


def tick_names(axis):
    return [label.get_text().split("\n")[0] for label in axis.get_ticklabels()]


@pytest.mark.compiled
def test_sixty_risks_are_cut_to_the_largest(sixty):
    ax = nd.plot.pairs(sixty, top=4)
    assert tick_names(ax.yaxis) == ["F / risk 7", "F / risk 8", "F / risk 9"]
    assert ax.get_title() == "The 4 of 60 columns that vary most"
    assert ax.figure.axes[1].get_ylabel() == "rows"
    capital = nd.allocate_capital(sixty, 0.9)
    ax = nd.plot.allocation(capital)
    assert tick_names(ax.yaxis)[::20] == ["F / risk 9", "40 others"]
    assert sum(bar.get_width() for bar in ax.containers[1]) == pytest.approx(capital.total)
    grouped = nd.allocate_capital(sixty, 0.9, by={column: column[0] for column in sixty})
    assert tick_names(nd.plot.allocation(grouped).yaxis) == list("ABCDEF")
    slopes = nd.correlation_sensitivity(sixty, 0.2, 0.9, n=5000, rng=1)
    ax = nd.plot.sensitivity(slopes)
    assert tick_names(ax.yaxis)[0] == "F / risk 8 with F / risk 9"
    assert [bar.get_width() for bar in ax.patches] == slopes.to_frame().effect[:10].tolist()


@pytest.mark.compiled
def test_a_constant_column_stops_no_plot(sixty):
    ax = nd.plot.correlation(0.2, sixty.corr("spearman"))
    assert ax.images[1].get_array().count() == 59 * 58 / 2
    assert ax.get_xticklabels()[0].get_fontsize() > 7
    few = sixty.iloc[:, :3]
    with_it, without = (
        nd.plot.joint_tails(x).lines[-1].get_ydata() for x in (few, few.iloc[:, 1:])
    )
    np.testing.assert_array_equal(with_it, without)
    assert len(nd.plot.pairs(few).images) == 3


def test_a_design_is_drawn_as_points():
    design = nd.sample_copula([stats.uniform()] * 3, 0.5, 100, sampler="lhs", rng=1)
    ax = nd.plot.pairs(design)
    across, down = ax.collections[0].get_offsets().T
    assert not ax.images
    assert np.corrcoef([across, -down], design.T[:2]).diagonal(2) == pytest.approx([1, 1])


@pytest.mark.compiled
def test_zeros_and_heavy_tails_fill_the_picture(rng):
    claims = rng.pareto(1, (5000, 3)) * (rng.random((5000, 3)) < 0.5)
    assert (nd.plot.pairs(claims).images[0].get_array() > 0).mean() > 0.25
    assert nd.plot.pairs(claims, scale="rank").images[0].get_array().max() < 1
    assert nd.plot.pairs(claims[:, :2]).get_xscale() == "asinh"
    target = stats.lomax(0.8, scale=2)
    with pytest.warns(nd.ConvergenceWarning, match="The sum misses the target"):
        fit = nd.fit_sum([stats.lomax(0.8)] * 3, target, 2000, rng=1)
    _, of_target = nd.plot.sum_fit(fit, target).patches
    assert of_target.get_data().values.max() < 0.25


def test_the_allocation(rng):
    capital = nd.allocate_capital({ODD: rng.random(99), "b": rng.random(99)}, 0.9)
    ax = nd.plot.allocation(capital)
    assert [bar.get_width() for bar in ax.patches] == [*capital.standalone, *capital.contributions]
    assert not drawn_texts(ax)[ODD].get_parse_math()


@pytest.mark.slow
def test_joint_tails_follow_the_distribution_function():
    data = nd.sample_copula([stats.expon()] * 3, 0.7, 5000, copula=nd.Gumbel(), rng=1)
    fit = nd.fit_copula(data, "gumbel")
    fitted, _, observed = nd.plot.joint_tails(data, fit, rng=1).lines
    u = fitted.get_xdata()[:8]
    true = (1 - 2 * u + u ** (2 ** (1 / fit.parameter))) / (1 - u)
    np.testing.assert_allclose(fitted.get_ydata()[:8], true, atol=0.02)
    np.testing.assert_allclose(observed.get_ydata()[:8], true, atol=0.08)


def test_a_fit_to_data_does_not_claim_an_error_of_zero():
    data = stats.gamma(4).rvs(400, random_state=1)
    fit = nd.PolynomialNormal.from_pwm(data, 3)
    legend = nd.plot.polynomial_fit(fit, data).get_legend()
    assert fit.error == 0
    assert legend.get_texts()[-1].get_text() == "degree 3, within the data's sampling error"


@pytest.mark.compiled
def test_the_band_of_joint_tails_holds_most_samples_of_the_fit():
    def sample(seed):
        return nd.sample_copula([stats.expon()] * 2, 0.6, 400, copula=nd.Gumbel(), rng=seed)

    fit = dataclasses.replace(nd.fit_copula(sample(0), "gumbel"), corr=0.6, candidates={})
    (band,) = nd.plot.joint_tails(sample(0), fit, rng=1).collections
    corners = band.get_paths()[0].vertices
    low, high = np.sort(np.unique(corners[corners[:, 0] == corners[:, 0].min(), 1]))
    above = [x > np.quantile(x, 0.7, axis=0) for x in map(sample, range(300))]
    shares = [both.all(axis=1).sum() / both[:, 0].sum() for both in above]
    assert [low, high] == pytest.approx(np.quantile(shares, [0.025, 0.975]), abs=0.02)
