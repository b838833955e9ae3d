"""Reads Parquet and GeoParquet, and takes DataFrames, indexed by row number."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geo_risk.errors import InputError
from geo_risk.sources import limits
from geo_risk.sources.files import File

PARQUET_SUFFIXES = {".parquet", ".geoparquet"}
# pandas and GeoPandas trust the JSON in which a file describes itself, and fail in many ways on a damaged one.
_DAMAGE = (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


def read_parquet(file: File) -> pd.DataFrame:
    try:
        layout, remedy = pyarrow.parquet.read_metadata(file.path), "Keep only the study's area and the columns needed."
        spatial = b"geo" in (layout.metadata or {})
        groups = [layout.row_group(number) for number in range(layout.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        limits.check_count(rows * spatial, limits.MOST_FEATURES, "features", remedy)
        limits.check_count(rows * layout.num_columns, limits.MOST_PARQUET_VALUES, "values", remedy)
        # Whole numbers with a blank would become floats, and long codes would lose their last digits.
        whole = {"integer_object_nulls": True}
        frame = (gpd if spatial else pd).read_parquet(file.path, to_pandas_kwargs=whole)
    except InputError:
        raise
    except (*_DAMAGE, CRSError, ShapelyError) as error:
        raise InputError(f"it cannot be read as Parquet ({error}). Save it again.") from None
    frame = numbered(frame)
    codes = [
        name for name in frame if frame[name].dtype == object and pd.api.types.infer_dtype(frame[name]) == "integer"
    ]
    return frame.assign(**{name: pd.array(frame[name].tolist()) for name in codes})


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame indexed from 1, with a meaningful index kept as columns and all names as text."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    if all(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.rename(columns=str).set_axis(np.arange(1, len(frame) + 1))
    if frame.columns.has_duplicates:
        raise InputError(f'it has two columns named "{frame.columns[frame.columns.duplicated()][0]}". Rename one.')
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name not in {None, "geometry"}:
        frame = frame.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    return frame
