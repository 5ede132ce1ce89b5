import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import numbadep as nd

CORR = np.array([[1, 0.5, 0.25], [0.5, 1, -0.1], [0.25, -0.1, 1]])
CHARGES = [10, 20, 40]
TOTAL = np.sqrt(CHARGES @ CORR @ CHARGES)


def total(charge_names, matrix_names):
    corr = pd.DataFrame(CORR, matrix_names, matrix_names).iloc[[2, 0, 1], [1, 2, 0]]
    return nd.standard_formula(dict(zip(charge_names, CHARGES, strict=True)), corr)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["non_life", "Life", "market"], [" Non Life", "LIFE\t", "\ufeffmarket"]),
        ([1, 2, 3], ["1", " 2", "3"]),
        ([0, 1, 2], ["0", "1", "2"]),
        ([2020.0, np.int8(7), 3], ["2020", "7", 3]),
        (["a", "A", "b"], ["a", "A", "B"]),
        ([("uk", 1), ("uk", 2), ("us", 1)], [("UK", "1"), ("UK", "2"), ("US", "1")]),
    ],
)
def test_spellings_that_mean_one_label(ours, theirs):
    assert total(ours, theirs) == pytest.approx(TOTAL)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["ab", "AB", "c"], ["Ab", "aB", "c"]),
        (["a_b", "b", "c"], ["ab", "b", "c"]),
        ([1, 2, 3], ["01", "2", "3"]),
    ],
)
def test_no_guess_is_made(ours, theirs):
    with pytest.raises(ValueError, match="do not match") as caught:
        total(ours, theirs)
    assert "array" not in str(caught.value)


SHEET = ",non_life,life,market\nnon_life,1,0.5,0.25\nlife,0.5,1,-0.1\nmarket,0.25,-0.1,1\n"
LINES = SHEET.splitlines()
SEMICOLONS = SHEET.replace(",", ";")
PERCENTAGES = ",non_life,life,market\nnon_life,100%,,\nlife,50 %,1, \nmarket,25.0%,-10%,100%\n"


def total_of(sheet):
    return nd.standard_formula({"market": 40, "non_life": 10, "life": 20}, sheet)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), index_col=0, **options)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join([LINES[0].upper().replace("_", " "), *LINES[1:]]),
        SHEET.replace(",", " , "),
        SHEET + ",,,\n,,,\n",
        "\n".join([*LINES[:2], ",,,", *LINES[2:]]),
        SHEET.replace("\n", ",,\n") + ",,,,,\n",
        "\n".join("," + line for line in LINES),
        ",non_life,life,market\nnon_life,,,\nlife,0.5,,\nmarket,0.25,-0.1,\n",
        PERCENTAGES,
        "\n".join(line[line.index(",") :] for line in LINES),
    ],
)
def test_sheets_that_give_the_clean_result(text):
    assert total_of(read(text)) == pytest.approx(TOTAL)
    assert total_of(pd.read_csv(io.StringIO(text))) == pytest.approx(TOTAL)
    assert total_of(pl.read_csv(io.StringIO(text))) == pytest.approx(TOTAL)
    np.testing.assert_allclose(nd.check_correlation(read(text)), CORR)


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (SEMICOLONS, "wrong separator.*sep=';'", {"sep": ";"}),
        (SHEET.replace(",", "\t"), r"wrong separator.*sep='\\t'", {"sep": "\t"}),
        (SEMICOLONS.replace(".", ","), "sep=';'.*decimal=','", {"sep": ";", "decimal": ","}),
        ("Correlations,,,\n" + SHEET, "header=1 under one title row", {"header": 1}),
        (",Correlations,,\n,,,\n" + SHEET, "header=1 under one title row", {"header": 2}),
        ("Correlations\n\n" + SHEET, "header=1 under one title row", {"header": 1}),
        (",,,\n" + SHEET, "header=1 under one title row", {"header": 1}),
        (
            SHEET.replace("1,-0.1\n", "1,-\n"),
            "'market'.*'-' in row 'life'.*na_values=",
            {"na_values": ["-"]},
        ),
    ],
)
def test_sheets_that_name_their_fault_and_its_remedy(text, message, remedy):
    try:
        sheet = read(text)
    except pd.errors.ParserError:  # pandas 3 refuses some of these itself, if asked for an index
        sheet = pd.read_csv(io.StringIO(text))
    with pytest.raises((TypeError, ValueError), match=message):
        total_of(sheet)
    assert total_of(read(text, **remedy)) == pytest.approx(TOTAL)


def test_decimal_commas():
    text = SEMICOLONS.replace(".", ",")
    with pytest.raises(TypeError, match=r"such as '0,5'.*decimal=','"):
        total_of(read(text, sep=";"))


def test_numbers_as_names():
    sheet = read(",3,1,2\n1,0.5,1,-0.1\n2,0.25,-0.1,1\n3,1,0.5,0.25\n")
    for corr in (sheet, sheet.reset_index()):
        assert nd.standard_formula({1: 20, 2: 40, 3: 10}, corr) == pytest.approx(TOTAL)


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (SHEET + "Total,1.75,1.4,1.15\n", r"rows \['Total'\].*nrows=3", {"nrows": 3}),
        (
            "\n".join(f"{line},{note}" for line, note in zip(LINES, "Nabc", strict=True)),
            "column 'N'.*usecols=",
            {"usecols": range(4)},
        ),
        (
            ",non_life,life,market,All\nnon_life,1,0.5,0.25,1.75\nlife,0.5,1,-0.1,1.4\n"
            "market,0.25,-0.1,1,1.15\nAll,1.75,1.4,1.15,\n",
            "'All' .* is the sum of the others",
            {"nrows": 3, "usecols": range(4)},
        ),
    ],
)
@pytest.mark.parametrize("call", [nd.check_correlation, lambda x: nd.nearest_correlation(x).matrix])
def test_totals_and_notes_are_refused_by_name(call, text, message, remedy):
    with pytest.raises((TypeError, ValueError), match=message):
        call(read(text))
    np.testing.assert_allclose(call(read(text, **remedy)), CORR)


def test_a_risk_may_be_the_total_of_two_others():
    names = ["a", "b", "Total"]
    corr = pd.DataFrame([[1, -0.5, 0.5], [-0.5, 1, 0.5], [0.5, 0.5, 1]], names, names)
    assert nd.check_correlation(corr).equals(corr)


MANY = [f"line {j}" for j in range(200)]
MASTER = pd.DataFrame(0.99 ** np.abs(np.subtract.outer(range(200), range(200))), MANY, MANY)
SOME = ["line 150", "line 7", "line 90"]
TABLE = pd.DataFrame(np.random.default_rng(1).normal(size=(200, 3)), columns=SOME)


@pytest.mark.parametrize(
    "call",
    [
        lambda corr: nd.iman_conover(TABLE, corr, rng=1),
        lambda corr: nd.match_correlation(TABLE, corr, weights=corr, tol=0.01, rng=1).samples,
        lambda corr: nd.sample_copula(TABLE, corr, 50, rng=1),
        lambda corr: nd.standard_formula(dict(zip(SOME, CHARGES, strict=True)), corr),
        lambda corr: nd.complete_correlation(corr, TABLE),
        lambda corr: nd.nearest_correlation(TABLE.corr(), weights=corr, fixed=corr > 0.5).matrix,
    ],
)
def test_a_larger_matrix_gives_the_tables_part(call):
    np.testing.assert_array_equal(call(MASTER), call(MASTER.loc[SOME, SOME]))


@pytest.mark.parametrize("call", [nd.iman_conover, lambda x, y: nd.complete_correlation(y, x)])
def test_an_error_lists_only_a_few_labels(call):
    with pytest.raises(ValueError, match=r"and 193 more") as caught:
        call(TABLE.rename(columns={"line 7": "lien 7"}), MASTER)
    assert "lien 7" in str(caught.value)
    assert len(str(caught.value)) < 300


def test_no_part_is_taken_by_position_or_past_a_misspelt_pair():
    with pytest.raises(ValueError, match="there are 3 columns"):
        nd.iman_conover(pd.DataFrame(TABLE.to_numpy()), pd.DataFrame(np.eye(4)))
    pairs = {("line 150", "line 7"): 0.5, ("line 7", "line 90"): 0.5, ("line 150", "lien 90"): 0}
    with pytest.raises(ValueError, match="'lien 90'"):
        nd.match_correlation(TABLE, pairs)


@pytest.mark.parametrize("first", [[1.0, 2, 3, 7, 5], [1, 2, 3, 7, 5]])
def test_naming_the_index_of_a_result_leaves_that_of_the_input(first):
    frame = pd.DataFrame({"a": first, "b": [1.5, 0.2, 0.3, 9, 4]})
    nd.iman_conover(frame, 0.3, rng=1).index.name = "new"
    assert frame.index.name is None
