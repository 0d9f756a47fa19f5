"""`describe()` and `summary()`."""

import re
from collections.abc import Sequence

from pyspark.errors import IllegalArgumentException
from pyspark.sql.types import NumericType, StringType

from millpond import query as Q
from millpond.quoting import sql_name, sql_names, sql_text


def _statistic(name: str, column: str, number: str) -> str:
    if found := re.fullmatch(r"(\d+(?:\.\d+)?)%", name):
        return f"percentile_approx({number}, {float(found[1]) / 100}D)"
    if name in ("mean", "stddev"):
        return f"{name}({number})"
    if name in ("count", "min", "max", "approx_count_distinct"):
        return f"{name}({column})"
    if name == "count_distinct":
        return f"count(DISTINCT {column})"
    raise IllegalArgumentException(
        f'"{name}" is not a statistic.', None, 'Use count, mean, stddev, min, max or one such as "75%".'
    )


def summary(query: Q.Query, statistics: Sequence[str]) -> Q.Query:
    source = query.as_source()
    inputs = [one for one in source.scope.inputs if isinstance(one.attribute.field.dataType, NumericType | StringType)]
    values = []
    for name in statistics:
        values.append(sql_text(name))
        for one in inputs:
            column = sql_name(one.column)
            number = f"try_cast({column} AS DOUBLE)" if isinstance(one.attribute.field.dataType, StringType) else column
            values.append(f"CAST({_statistic(name, column, number)} AS STRING)")
    rows = ", ".join(f"{value} AS v{at}" for at, value in enumerate(values))
    stacked = f"stack({len(statistics)}, {', '.join(f'v{at}' for at in range(len(values)))})"
    names = sql_names(["summary", *(one.attribute.name for one in inputs)])
    return Q.of_sql(f"SELECT * FROM (SELECT {stacked} FROM (SELECT {rows} FROM {source.sql()})) AS summary({names})")
