"""The Parquet files in which rows come and go, and their columns as pandas has them."""

import itertools
from collections.abc import Iterator, Sequence
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import types as T
from pyspark.sql.conversion import ArrowTableToRowsConversion
from pyspark.sql.pandas.types import _create_converter_from_pandas, _create_converter_to_pandas, to_arrow_type

from millpond_worker.shared import MillpondError

#: Spark's `spark.sql.execution.arrow.maxRecordsPerBatch`.
BATCH_ROWS = 10_000
_BUFFERED_BYTES = 8 << 20
_BUFFERED_PARTS = 1000
#: PySpark 4.1 assumes this zone, and later ones must be told it.
_IN_UTC: dict[str, Any] = {"timezone": "UTC"} if "timezone" in signature(to_arrow_type).parameters else {}


def wrong_result(message: str) -> MillpondError:
    return MillpondError(message, "PYTHON_FUNCTION_WRONG_TYPE")


def _arrow_type(kind: T.DataType) -> Any:
    return to_arrow_type(kind._as_nullable(), **_IN_UTC)


def _as_spark_has_it(column: Any, kind: T.DataType) -> Any:
    return pa.nulls(len(column)) if isinstance(kind, T.NullType) else column.cast(_arrow_type(kind))


class Input:
    def __init__(self, file: dict[str, Any]) -> None:
        self.types = [field.dataType for field in T.StructType.fromJson(file["schema"])]
        self._file = pq.ParquetFile(file["path"])
        self.num_rows: int = self._file.metadata.num_rows

    def batches(self) -> Iterator[tuple[int, list[Any]]]:
        """The number of rows in each, and its columns."""
        for batch in self._file.iter_batches(BATCH_ROWS):
            yield len(batch), list(map(_as_spark_has_it, batch.columns, self.types))

    def groups(self) -> Iterator[list[Any]]:
        """The columns of each run of rows that have the same number in their last column."""
        for _, parts in itertools.groupby(self._runs(), lambda columns: columns[-1][0].as_py()):
            yield [pa.concat_arrays(column) for column in zip(*parts, strict=True)]

    def _runs(self) -> Iterator[list[Any]]:
        for count, columns in self.batches():
            edges = [0, *(np.flatnonzero(np.diff(columns[-1].to_numpy())) + 1), count]
            for start, end in itertools.pairwise(edges):
                yield [column[start:end] for column in columns]


class Output:
    def __init__(self, file: dict[str, Any]) -> None:
        self.schema = T.StructType.fromJson(file["schema"])
        self._arrow = pa.schema([(f"c{index}", _arrow_type(one.dataType)) for index, one in enumerate(self.schema)])
        self._writer = pq.ParquetWriter(file["path"], self._arrow)
        self._parts: list[Any] = []
        self._num_bytes = 0

    def write(self, columns: Sequence[Any]) -> None:
        self._parts.append(pa.Table.from_arrays(list(columns), schema=self._arrow))
        self._num_bytes += self._parts[-1].nbytes
        if self._num_bytes > _BUFFERED_BYTES or len(self._parts) > _BUFFERED_PARTS:
            self._flush()

    def _flush(self) -> None:
        if self._parts:
            self._writer.write_table(pa.concat_tables(self._parts).combine_chunks())
        self._parts, self._num_bytes = [], 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_ending: object) -> None:
        self._flush()
        self._writer.close()


def python_values(column: Any, kind: T.DataType) -> list[Any]:
    convert = ArrowTableToRowsConversion._create_converter(kind)
    return list(map(convert, column.to_pylist()))


class Converter:
    """Between Arrow and what a function takes and gives, which is pandas unless `is_arrow`."""

    def __init__(self, label: str, time_zone: str, is_arrow: bool) -> None:
        self._label = label
        self._zone = time_zone
        self.is_arrow = is_arrow

    def series(self, column: Any, kind: T.DataType) -> Any:
        if self.is_arrow:
            return column
        convert = _create_converter_to_pandas(kind, timezone=self._zone, struct_in_pandas="dict")
        return convert(column.to_pandas(date_as_object=True, coerce_temporal_nanoseconds=True))

    def argument(self, column: Any, kind: T.DataType) -> Any:
        is_frame = isinstance(kind, T.StructType) and not self.is_arrow
        return self.frame(column, kind, getattr(kind, "names", [])) if is_frame else self.series(column, kind)

    def frame(self, rows: Any, kind: Any, names: list[str]) -> Any:
        """Of a column of structs."""
        columns = rows.flatten()[: len(names)]
        if self.is_arrow:
            return pa.RecordBatch.from_arrays(columns, names)
        members = [self.series(column, field.dataType) for column, field in zip(columns, kind, strict=False)]
        return pd.DataFrame(dict(enumerate(members)), index=pd.RangeIndex(len(rows))).set_axis(names, axis="columns")

    def column(self, given: Any, kind: T.DataType) -> Any:
        """A value that does not fit the type is an error, and is never cut to fit."""
        wanted = _arrow_type(kind)
        if isinstance(given, pd.DataFrame) and isinstance(kind, T.StructType):
            return pa.StructArray.from_arrays(self.columns(given, kind), fields=list(wanted))
        if not isinstance(given, (pa.Array, pa.ChunkedArray) if self.is_arrow else (pd.Series, np.ndarray)):
            raise wrong_result(f"{self._label} gave a {type(given).__name__} where a column belongs.")
        try:
            return given.cast(wanted) if self.is_arrow else self._from_pandas(pd.Series(given), kind)
        except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
            raise wrong_result(f"{self._label} gave values that are no {kind.simpleString()}: {error}") from None

    def _from_pandas(self, series: Any, kind: T.DataType) -> Any:
        if isinstance(series.dtype, pd.CategoricalDtype):
            series = series.astype(object)
        series = _create_converter_from_pandas(kind, timezone=self._zone)(series)
        wanted = _arrow_type(kind)
        if isinstance(kind, T.IntegralType) and series.dtype == object:
            # Straight from objects, Arrow would drop a fraction.
            return pa.array(series, from_pandas=True).cast(wanted)
        mask = None if hasattr(series.array, "__arrow_array__") else series.isnull()
        return pa.Array.from_pandas(series, mask=mask, type=wanted, safe=True)

    def columns(self, given: Any, schema: T.StructType) -> list[Any]:
        """Of a table that a function gave. As in Spark, they go by name if they have names."""
        if not isinstance(given, (pa.Table, pa.RecordBatch) if self.is_arrow else pd.DataFrame):
            raise wrong_result(f"{self._label} gave a {type(given).__name__} where a table belongs.")
        names = given.schema.names if self.is_arrow else list(given.columns)
        # Arrow keeps the index of a table from pandas as last columns.
        names = [name for name in names if not str(name).startswith("__index_level_")]
        if not names and len(given) == 0:
            return [pa.array([], _arrow_type(field.dataType)) for field in schema]
        is_named = any(isinstance(name, str) for name in names)
        if len(names) != len(schema) or (is_named and set(names) != set(schema.names)):
            raise wrong_result(f"{self._label} gave the columns {names}, but its schema has {schema.names}.")
        places = [names.index(name) for name in schema.names] if is_named else range(len(names))
        found = [given.column(place) if self.is_arrow else given.iloc[:, place] for place in places]
        return [self.column(column, field.dataType) for column, field in zip(found, schema, strict=True)]
