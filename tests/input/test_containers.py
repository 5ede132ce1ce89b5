"""Tables of every library come back in kind, and names are never ignored."""

import datetime
import io
from collections import namedtuple
from decimal import Decimal
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import stats

import numbadep as nd
from tests.input.containers import TABLES

CAB = pd.DataFrame([[1, 0, 0], [0, 1, 0.8], [0, 0.8, 1]], list("cab"), list("cab"))
GRADES = ["low", "medium", "high"]


@pytest.fixture
def frame(rng):
    return pd.DataFrame(rng.normal(size=(2000, 3)), columns=list("abc"))


def test_a_polars_sample_gets_the_named_pair(frame):
    result = nd.iman_conover(TABLES["polars"](frame), CAB, rng=1)
    assert result.columns == ["a", "b", "c"]
    assert result.select(pl.corr("a", "b")).item() == pytest.approx(0.8, abs=0.01)
    assert result.select(pl.corr("b", "c")).item() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("container", "kind"), [("polars", pl.DataFrame), ("arrow", pa.Table)])
def test_every_labelled_result_comes_back_in_kind(container, kind, frame):
    table = TABLES[container](frame[:50])
    match = nd.match_correlation(table, 0.3, tol=0.01, rng=1)
    for result in (
        match.samples,
        match.achieved,
        nd.check_correlation(match.achieved),
        nd.rearrange(table, rng=1).matrix,
        nd.reorder_blocks([table, frame.a[:50]], 0.5, rng=1)[0],
        nd.discretize(table, 5),
        nd.Norta(table, 0.3).rvs(5),
        nd.Norta([stats.norm()] * 3, 0.3).to_normal(table),
        nd.worst_var(table, 0.9, n=4, rtol=1e9).matrix,
    ):
        assert type(result) is kind
        assert list(result.schema.names() if kind is pl.DataFrame else result.schema.names) == [
            *"abc"
        ]


def test_what_gave_an_array_before_and_is_no_frame_still_does(frame):
    laws = namedtuple("Laws", "a b c")(*[stats.norm()] * 3)
    for marginals in (laws, TABLES["series"](frame), TABLES["xarray"](frame)):
        sample = nd.sample_copula(marginals, CAB, 2000, rng=1)
        assert type(sample) is np.ndarray
        assert np.corrcoef(sample.T)[0, 1] == pytest.approx(0.8, abs=0.03)


def test_any_two_dimensional_array_like_is_a_sample(frame):
    class Tensor:
        def __array__(self, dtype=None, copy=None):
            return frame.to_numpy()

    for sample in (Tensor(), memoryview(np.ascontiguousarray(frame))):
        np.testing.assert_array_equal(nd.discretize(sample, 2000), np.sort(frame, axis=0))


def test_blocks_that_are_named_series(rng):
    names = ["non_life", "life", "default", "health", "market"]
    blocks = [pd.Series(rng.normal(size=4000), name=name) for name in names]
    achieved = pd.concat(nd.reorder_blocks(blocks, nd.solvency2.bscr, rng=1), axis=1).corr()
    np.testing.assert_allclose(achieved, nd.solvency2.bscr.to_frame().loc[names, names], atol=0.01)


def test_blocks_that_are_only_partly_named(frame):
    with pytest.raises(ValueError, match=r"Only some.*'a' is number 0.*Pass a dict"):
        nd.reorder_blocks([frame.a, frame.b.to_numpy(), frame.c.to_numpy()], CAB)
    assert len(nd.reorder_blocks([frame.c, frame.a.to_numpy(), frame[["a", "b"]]], CAB)) == 3
    assert len(nd.reorder_blocks([frame.a] * 3, CAB)) == 3


def test_series_that_do_not_line_up_are_refused(frame):
    with pytest.raises(ValueError, match="different indexes"):
        nd.value_at_risk([frame.a, frame.b[::-1]], 0.9)
    with pytest.raises(ValueError, match="one length"):
        nd.value_at_risk({"a": [1, 2, 3], "b": [1, 2]}, 0.5)


def ordinal_frames(steps):
    days = [datetime.date(2026, 1, 1) + datetime.timedelta(int(step)) for step in steps]
    grades = [GRADES[step // 10] for step in steps]
    ordered = pa.DictionaryArray.from_arrays(steps // 10, GRADES, ordered=True)
    stamps = pd.to_datetime(days)
    yield pd.DataFrame(
        {
            "day": pd.Series(days, dtype=object),
            "stamp": stamps + pd.Timedelta(1, "ns"),
            "zoned": stamps.tz_localize("Europe/Zurich"),
            "period": stamps.to_period("D"),
            "delay": pd.to_timedelta(steps, "s"),
            "grade": pd.Categorical(grades, GRADES, ordered=True),
            "backward": pd.Categorical(-steps, -np.arange(30), ordered=True),
            "dictionary": pd.arrays.ArrowExtensionArray(ordered),
        }
    )
    yield pl.DataFrame(
        {
            "day": days,
            "time": [datetime.time(0, step) for step in steps],
            "grade": pl.Series(grades, dtype=pl.Enum(GRADES)),
            "money": [Decimal(int(step)) / 4 for step in steps],
            "huge": 2**62 + steps,
            "small": pl.Series(steps, dtype=pl.UInt8),
            "flag": steps > 9,
        }
    )
    yield pa.table({"day": days, "grade": ordered, "numbers": pa.array(steps).dictionary_encode()})
    yield np.column_stack([stamps, stamps])
    yield pd.Series(pd.Categorical(grades, GRADES, ordered=True))


def are_equal(first, second):
    if isinstance(first, np.ndarray):
        return first.dtype == second.dtype and (first == second).all()
    same_types = first.schema == second.schema if isinstance(first, pl.DataFrame) else True
    return same_types and first.equals(second)


def test_dates_and_ordered_categories_are_reordered_in_their_own_type(rng):
    before, after = rng.permutation(30), rng.permutation(30)
    for given, wanted in zip(ordinal_frames(before), ordinal_frames(after), strict=True):
        reference = np.tile(after, (*given.shape[1:], 1)).T
        result = nd.reorder_like(given, reference)
        if isinstance(given, pa.Table):  # a dictionary lists its values as they first came
            assert (result.schema, result.to_pydict()) == (wanted.schema, wanted.to_pydict())
        else:
            assert are_equal(result, wanted)


def test_ranks_alone_are_asked_of_dates(rng):
    frame = next(ordinal_frames(rng.permutation(30)))[["zoned", "delay"]]
    for result in (
        nd.iman_conover(frame, 1.0, rng=1),
        nd.match_correlation(frame, 1.0, kind="spearman", rng=1).samples,
        pd.concat(nd.reorder_blocks([frame.zoned, frame.delay], 1.0, rng=1), axis=1),
    ):
        assert result.dtypes.equals(frame.dtypes)
        assert result.sort_values("zoned").delay.is_monotonic_increasing
    for needs_values in (nd.rearrange, lambda x: nd.match_correlation(x, 0.5)):
        with pytest.raises(TypeError, match="column 'zoned', must hold real numbers"):
            needs_values(frame)


@pytest.mark.parametrize(
    "column",
    [
        pd.array([1, None, 3], "Int64"),
        pd.array([True, None, False]),
        pd.to_datetime(["2020", None, "2021"]),
        pd.Categorical(["low", None, "high"], GRADES, ordered=True),
        pl.Series([1, None, 3]),
        pl.Series(["low", None, "high"], dtype=pl.Enum(GRADES)),
        pa.array([1, None, 3]),
        pa.array([1, None, 3]).dictionary_encode(),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array([1, None, 3]).dictionary_encode())),
        [datetime.date(2020, 1, 1), None, datetime.date(2021, 1, 1)],
    ],
)
def test_a_missing_entry_is_named(column):
    with pytest.raises(ValueError, match=r"missing value\) in column 0, row 1"):
        nd.reorder_like(column, [1, 2, 3])


def test_a_dictionary_of_numbers_is_its_numbers():
    coded = pa.array([30.0, 10.0, 20.0, 10.0]).dictionary_encode()
    frame = pd.DataFrame({"a": pd.arrays.ArrowExtensionArray(coded), "b": [4, 1, 3, 1]})
    for table in (frame, pa.table({"a": coded, "b": frame.b})):
        assert nd.value_at_risk(table, 0.75) == 23
    result = nd.rearrange(frame, rng=1).matrix
    assert result.dtypes.equals(frame.dtypes)
    assert sorted(zip(result.a, result.b, strict=True)) == [(10, 3), (10, 4), (20, 1), (30, 1)]


def test_level_names_are_kept(frame):
    levels = pd.MultiIndex.from_product([["uk"], list("abc")], names=["land", "line"])
    frame = frame[:50].set_axis(levels, axis=1)
    match = nd.match_correlation(frame, frame.corr().iloc[::-1, ::-1], tol=0.01, rng=1)
    for result in (match.samples, match.achieved, match.achieved.T, nd.discretize(frame, 3)):
        pd.testing.assert_index_equal(result.columns, levels)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: nd.iman_conover(x, 0.5),
        lambda x: nd.iman_conover(np.eye(5, 2), x),
        lambda x: nd.value_at_risk(x, 0.5),
        lambda x: nd.worst_var(x, 0.5),
        lambda x: nd.discretize([x], 5),
        lambda x: nd.reorder_blocks(x, 0.5),
        lambda x: nd.reorder_blocks([x], 0.5),
        lambda x: nd.standard_formula(x, 0.5),
        lambda x: nd.convert_correlation(x, "kendall", "latent"),
        nd.check_correlation,
        nd.complete_correlation,
    ],
)
def test_results_and_paths_are_told_what_to_pass(call, frame):
    for given, advice in [
        (nd.match_correlation(frame[:9], 0, tol=9), r"MatchResult\. Pass its \.samples"),
        (nd.nearest_correlation(np.eye(2)), r"NearestCorrelation\. Pass its \.matrix"),
        (nd.rearrange(np.eye(2)), r"Rearrangement\. Pass its \.matrix"),
        ("losses.csv", "read_csv"),
        (Path("losses"), "read_csv"),
        (io.StringIO("1,2"), "read_csv"),
    ]:
        with pytest.raises(TypeError, match=advice):
            call(given)


def test_cases_may_be_any_frame():
    records = nd.run_experiment(lambda rng, n: 2 * n, pl.DataFrame({"n": [1, 2]}))
    assert [record["result"] for record in records] == [2, 4]


HIDDEN_MASKS = {
    "rows": list,
    "tuple": tuple,
    "one row": lambda masked: [masked.data[0], *masked[1:]],
    "dask": lambda masked: da.from_array(masked, chunks=4),
    "dask rows": lambda masked: list(da.from_array(masked)),
    "xarray on dask": lambda masked: xr.DataArray(da.from_array(masked)),
    "columns": lambda masked: {"a": list(masked[:, 0]), "b": da.from_array(masked[:, 1])},
}


@pytest.mark.parametrize("hide", HIDDEN_MASKS.values(), ids=HIDDEN_MASKS)
def test_a_mask_is_seen_through_any_container(hide, rng):
    masked = np.ma.masked_array(rng.random((10, 2)), mask=False)
    assert nd.value_at_risk(hide(masked), 0.5) == nd.value_at_risk(masked.data, 0.5)
    masked[3, 1] = np.ma.masked
    with pytest.raises(ValueError, match=r"missing value\) in column (1|'b'), row 3"):
        nd.value_at_risk(hide(masked), 0.5)


@pytest.mark.parametrize(
    "call",
    [
        lambda lazy: nd.iman_conover(lazy, 0.3),
        lambda lazy: nd.discretize(lazy, 5),
        lambda lazy: nd.reorder_blocks([lazy, np.arange(3)], 0.3),
        lambda lazy: nd.iman_conover(np.eye(3)[:, :2], 0.3, scores=lazy),
        lambda lazy: nd.sample_copula([np.exp] * 2, lazy.head(2), 5),
        lambda lazy: nd.standard_formula(lazy.head(1), 0.3),
        lambda lazy: nd.scr(nd.Weighted(lazy, out_of=9), 0.5),
        lambda lazy: list(nd.run_experiment(lambda rng, a, b: a, lazy)),
    ],
)
def test_a_lazy_frame_is_collected_once(call):
    lazy = pl.LazyFrame({"a": [1.0, 0.5, 3], "b": [0.5, 1, 0.1]})
    runs = []

    def counted(frame):
        runs.append(frame)
        return frame

    call(lazy.map_batches(counted))
    assert len(runs) == 1


SHEET = pd.DataFrame([[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]], list("ABC"), list("ABC"))
WITH_TOTAL = pd.concat([SHEET, SHEET.sum().to_frame("Total").T])


@pytest.mark.parametrize(
    ("sheet", "named"),
    [
        (WITH_TOTAL, r"rows \['Total'"),
        (WITH_TOTAL.T, r"columns \['Total'"),
        (WITH_TOTAL.assign(Total=WITH_TOTAL.sum(axis=1)), "row 'Total'"),
        (SHEET.assign(Remarks=["agreed", None, "see note"]), "column 'Remarks'"),
        (SHEET.assign(Remarks=np.nan), r"columns \['Remarks'"),
        (SHEET.assign(Container=["law", "expert", "data"]).T, "row 'Container'"),
    ],
)
def test_what_does_not_belong_on_a_sheet_is_named(sheet, named):
    for read in (nd.check_correlation, nd.nearest_correlation, nd.complete_correlation):
        for given in (sheet, sheet.reset_index()):
            with pytest.raises((TypeError, ValueError), match=f"{named}.*[Dd]rop"):
                read(given)
    assert nd.check_correlation(sheet.iloc[:3, :3]).equals(SHEET)
