"""Each way to hold named columns, a named matrix or named numbers, made from pandas."""

from collections import namedtuple

import pandas as pd
import polars as pl
import pyarrow as pa
import xarray as xr


def named_tuple(series):
    return namedtuple("Risks", series.keys())(*(value for _, value in series.items()))


def records(frame):
    return list(frame.itertuples(index=False))


TABLES = {
    "pandas": lambda frame: frame,
    "pandas on Arrow": lambda frame: frame.astype("double[pyarrow]"),
    "polars": lambda frame: pl.DataFrame(frame.to_dict("list")),
    "lazy polars": lambda frame: pl.LazyFrame(frame.to_dict("list")),
    "arrow": lambda frame: pa.table(frame.to_dict("list")),
    "arrow batch": lambda frame: pa.record_batch(frame.to_dict("list")),
    "xarray": lambda frame: xr.DataArray(frame, dims=("row", "risk")),
    "structured": lambda frame: frame.to_records(index=False),
    "dict": lambda frame: {name: column.to_numpy() for name, column in frame.items()},
    "named tuple": named_tuple,
    "series": lambda frame: [column for _, column in frame.items()],
    "polars series": lambda frame: pl.DataFrame(frame.to_dict("list")).get_columns(),
    "records": records,
    "dict records": lambda frame: frame.to_dict("records"),
}


def _with_side(frame):
    return frame.rename_axis("risk").reset_index()


# These name their rows too, so rows and columns may come in different orders.
MATRICES = {
    "pandas": lambda frame: frame,
    "shouting": lambda frame: frame.rename(columns=lambda name: f" {name.upper()} "),
    "spaces": lambda frame: frame.rename(index=lambda name: name.replace("_", " ")),
    "side column": _with_side,
    "polars with a side": lambda frame: pl.DataFrame(_with_side(frame).to_dict("list")),
    "polars": lambda frame: pl.DataFrame(frame.loc[frame.columns].to_dict("list")),
    "arrow": lambda frame: pa.table(frame.loc[frame.columns].to_dict("list")),
    "xarray": lambda frame: xr.DataArray(frame, dims=("row", "risk")),
    "dict of dicts": lambda frame: frame.to_dict(),
    "pairs": lambda frame: frame.stack().to_dict(),
    "stacked": lambda frame: frame.stack(),
    "series": lambda frame: [row for _, row in frame.iterrows()],
}

VECTORS = {
    "series": lambda series: series,
    "dict": lambda series: series.to_dict(),
    "named tuple": named_tuple,
    "xarray": lambda series: xr.DataArray(series, dims="risk"),
    "pandas row": lambda series: series.to_frame().T,
    "polars row": lambda series: pl.DataFrame([series.to_dict()]),
    "structured row": lambda series: pd.DataFrame([series]).to_records(index=False)[0],
}
