"""Files as spreadsheets save them give the clean file's result, or a message with the cause."""

import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest

import numbadep as nd

CLEAN = "a,b,c\n1.5,20.5,3.5\n4.5,1250.25,1.5\n2.5,10.5,9.5\n7.5,30.5,2.5\n3.5,40.5,0.5\n"
TRIPLES = "first,second,value\na,b,0.5\nc,a,0.25\nb,c,-0.1\n"
CORR = [[1, 0.5, 0.25], [0.5, 1, -0.1], [0.25, -0.1, 1]]
CALLS = [
    lambda x: nd.expected_shortfall(x, 0.6),
    lambda x: nd.expected_shortfall(nd.Weighted(x, "c"), 0.6),
    lambda x: nd.iman_conover(x, 0.2, rng=1),
    lambda x: nd.discretize(x, 4),
    lambda x: nd.reorder_blocks([x, np.arange(5)], 0.2, rng=1)[0],
]


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def read_polars(text):
    return pl.read_csv(io.StringIO(text))


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("reader", [read, read_polars])
@pytest.mark.parametrize(
    "text", [CLEAN.replace("\n", ",\n"), CLEAN + ",,\n,,\n", CLEAN.replace("\n", ",,\n") + ",,,,\n"]
)
def test_empty_margins(call, reader, text):
    np.testing.assert_array_equal(call(reader(text)), call(reader(CLEAN)))


@pytest.mark.parametrize(
    "table",
    [
        read(CLEAN + "1,,\n"),
        read(CLEAN + ",,\n1,1,1\n"),
        read(CLEAN + "2020,,\n", index_col=0),
        read(CLEAN + ",,\n")[["a"]],
    ],
)
def test_a_missing_value_is_no_margin(table):
    with pytest.raises(ValueError, match="a missing value"):
        nd.scr(table, 0.6)


def test_a_named_column_that_is_empty():
    with pytest.raises(ValueError, match=r"column 'd'.*whole column is empty"):
        nd.scr(read(CLEAN).assign(d=np.nan), 0.6)


SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")


@pytest.mark.parametrize(
    ("text", "options", "message", "remedy"),
    [
        (SEMICOLONS, {}, "wrong separator.*sep=';'", {"sep": ";"}),
        (SEMICOLONS, {"index_col": 0}, "wrong separator.*sep=';'", {"sep": ";"}),
        (CLEAN, {"sep": ";"}, "wrong separator.*sep=','", {}),
        (CLEAN.replace(",", "\t"), {}, r"wrong separator.*sep='\\t'", {"sep": "\t"}),
        (CLEAN.replace(",", " "), {}, "wrong separator.*sep=' '", {"sep": " "}),
        (COMMAS, {}, "sep=';'.*decimal=','", {"sep": ";", "decimal": ","}),
        (COMMAS, {"sep": ";"}, "'1,5' in row 0.*decimal=','", {"sep": ";", "decimal": ","}),
        (
            CLEAN.replace("1250.25", '"1,250.25"'),
            {},
            "'1,250.25' in row 1.*thousands=",
            {"thousands": ","},
        ),
        (
            COMMAS.replace("1250", "1.250"),
            {"sep": ";", "decimal": ","},
            "decimal=',' and thousands=",
            {"sep": ";", "decimal": ",", "thousands": "."},
        ),
        ("Losses,,\n" + CLEAN, {}, "header=1 under one title row", {"header": 1}),
        ("Losses\n\n" + CLEAN, {}, "header=1 under one title row", {"header": 1}),
        (CLEAN + "Source: us,,\n", {}, "'Source: us' in row 5.*nrows=", {"nrows": 5}),
    ],
)
def test_a_misread_file_is_refused_by_cause(text, options, message, remedy):
    with pytest.raises((TypeError, ValueError), match=message):
        nd.value_at_risk(read(text, **options), 0.8)
    assert nd.value_at_risk(read(text, **remedy), 0.8) == 44.5


@pytest.mark.parametrize("name", ["gross; net", "loss, net", "net loss"])
def test_a_name_may_hold_a_separator(name):
    table = pd.DataFrame({name: [1, 2, 3]}, ["Jan 1, 2020", "Jan 2, 2020", "Jan 3, 2020"])
    assert nd.value_at_risk(table, 0.5) == 2


@pytest.mark.parametrize(
    "triples",
    [
        read(TRIPLES),
        read(TRIPLES, index_col=0),
        read(TRIPLES, index_col=[0, 1]),
        read(TRIPLES.replace("\n", ",\n") + ",,,\n"),
        read(TRIPLES.replace("0.25", "25%").replace(",b", ", b")),
        read(TRIPLES + "b,a,0.5\na,a,1\na,b,0.5\n"),
        read(TRIPLES).assign(remarks="checked"),
        read(TRIPLES)[["value", "first", "second"]],
        read(TRIPLES, dtype_backend="pyarrow"),
        read(TRIPLES, dtype_backend="pyarrow", index_col=0),
        read(TRIPLES, dtype_backend="pyarrow", index_col=[0, 1]),
        read(TRIPLES + ",,\n", dtype_backend="pyarrow"),
        read_polars(TRIPLES),
        read(TRIPLES).to_dict("records"),
        list(read(TRIPLES).itertuples(index=False, name=None)),
    ],
)
def test_correlations_as_triples(triples):
    np.testing.assert_array_equal(nd.check_correlation(triples), CORR)
    charges = {"c": 3, "a": 1, "b": 2}
    assert nd.standard_formula(charges, triples) == pytest.approx(16.3**0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRIPLES + "a,b,0.4\n", r"two values for \('a', 'b'\)"),
        (TRIPLES + "b,a,0.4\n", "not symmetric"),
        ("Pairs,,\n" + TRIPLES, "header=1 under one title row"),
        (TRIPLES + "a,,0.4\n", "Name both risks"),
        (TRIPLES + "a,d,0.4\n", "missing.*complete_correlation"),
    ],
)
def test_bad_triples(text, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nd.check_correlation(read(text))


def test_some_triples_are_completed():
    some = read(TRIPLES)[:2]
    assert nd.complete_correlation(some, list("abc")).loc["b", "c"] == pytest.approx(0.125)


@pytest.mark.parametrize("call", CALLS)
def test_a_dask_frame_is_computed_in_silence(call):
    frame = read(CLEAN)
    np.testing.assert_array_equal(call(dd.from_pandas(frame, npartitions=2)), call(frame))


def test_dask_columns_and_cases():
    lazy = dd.from_pandas(read(CLEAN), npartitions=2)
    assert nd.value_at_risk(lazy.a, 0.8) == 4.5
    records = nd.run_experiment(lambda rng, a, b, c: a + c, lazy)
    assert [record["result"] for record in records] == [5, 6, 12, 10, 4]


@pytest.mark.parametrize(("line", "cell"), [("3, 4", "' 4'"), ("3,  ", "'  '")])
def test_the_spaces_that_made_a_column_text_are_named(line, cell):
    frame = pl.read_csv(io.StringIO(f"fire,storm\n1,2\n{line}\n5,6\n"))
    with pytest.raises(TypeError, match=f"{cell} in row 1. Remove such spaces"):
        nd.value_at_risk(frame, 0.5)
