from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from millpond import expression as E
from millpond import query as Q
from millpond.expression import Expression
from millpond.quoting import sql_name
from millpond.refusals import Refusing, wrong_type

from pyspark.errors import AnalysisException, PySparkAssertionError
from pyspark.sql.column import Column, of_column
from pyspark.sql.types import NumericType

if TYPE_CHECKING:
    from pyspark.sql.dataframe import DataFrame

_MAX_PIVOT_VALUES = 10_000
_PIVOT = "pivot#"
_SYNONYMS = {"mean": "avg", "average": "avg", "std": "stddev", "size": "count"}


def _of_numbers(function: str) -> Callable[..., "DataFrame"]:
    def apply(grouped: "GroupedData", *cols: str) -> "DataFrame":
        frame = grouped._frame
        columns = [E.named(name) for name in cols] or [
            E.bound(one) for one in frame._query.output if isinstance(one.field.dataType, NumericType)
        ]
        for one in Q.project(frame._query, columns).output if columns else ():
            if not isinstance(one.field.dataType, NumericType):
                fix = f"Use agg({function}(...)), which takes other types."
                raise AnalysisException(f"{one.name} is not a numeric column.", "_LEGACY_ERROR_TEMP_1323", fix)
        return grouped._aggregate([E.call(function, column) for column in columns])

    return apply


@dataclass(frozen=True)
class GroupedData(Refusing):
    _frame: "DataFrame"
    _keys: Sequence[Expression]
    _grouping: str = ""
    _pivot: tuple[Expression, list[object]] | None = None

    sum, min, max = _of_numbers("sum"), _of_numbers("min"), _of_numbers("max")
    avg = mean = _of_numbers("avg")

    def count(self) -> "DataFrame":
        return self._aggregate([E.aliased(E.build("count(*)"), "count")])

    def agg(self, *exprs: Column | dict[str, str]) -> "DataFrame":
        if not exprs:
            raise PySparkAssertionError("agg() needs at least one aggregate.")
        if isinstance(exprs[0], dict):
            calls = [(sql_name(_SYNONYMS.get(function.lower(), function)), name) for name, function in exprs[0].items()]
            return self._aggregate(
                [E.build("count(*)") if name == "*" else E.call(f, E.named(name)) for f, name in calls]
            )
        for one in exprs:
            if not isinstance(one, Column):
                raise PySparkAssertionError(f"agg() takes Columns such as sum('x'), but got {one!r}.")
        return self._aggregate(list(map(of_column, exprs)))

    def pivot(self, pivot_col: str, values: list[object] | None = None) -> "GroupedData":
        if values is None:
            found = self._frame.select(pivot_col).distinct().limit(_MAX_PIVOT_VALUES + 1)
            values = [row[0] for row in found.sort(1).collect()]
        if not isinstance(values, list):
            wrong_type("NOT_LIST", "values", values, "a list")
        if len(values) > _MAX_PIVOT_VALUES:
            raise AnalysisException(f"A pivot can have at most {_MAX_PIVOT_VALUES} values.", "LIMIT_EXCEEDED")
        return replace(self, _pivot=(of_column(pivot_col), values))

    def _aggregate(self, values: Sequence[Expression]) -> "DataFrame":
        query = self._frame._query
        if self._pivot and self._pivot[1]:
            return self._frame._with(self._pivoted(query, values, *self._pivot))
        return self._frame._with(Q.aggregate(query, self._keys, [] if self._pivot else values, self._grouping))

    def _pivoted(
        self, query: Q.Query, values: Sequence[Expression], column: Expression, labels: list[object]
    ) -> Q.Query:
        """SQL's PIVOT groups by every column that it does not read, so the keys get names that no aggregate reads."""
        names = Q.project(query, self._keys).names if self._keys else []
        keys = [E.aliased(key, f"key#{at}") for at, key in enumerate(self._keys)]
        scope = query.opened.source.scope
        read = {
            found[0].attribute.identity: found[0].attribute
            for value in values
            for r in value.references
            if (found := scope.find(r))
        }
        source = Q.project(query, [*keys, E.aliased(column, _PIVOT), *map(E.bound, read.values())]).as_source()
        aggregates = ", ".join(value.sql(source.scope) + E.alias_sql(value.aliases) for value in values)
        listed = ", ".join(E.literal(label).sql(source.scope) for label in labels)
        pivoted = Q.of_sql(f"SELECT * FROM {source.sql()}\nPIVOT ({aggregates} FOR {sql_name(_PIVOT)} IN ({listed}))")
        renames: dict[int, Expression | str | None] = {**dict(enumerate(names))}
        for at, name in enumerate(pivoted.names[len(names) :]):
            if labels[at // len(values)] is None:
                renames[at + len(names)] = f"null{name[4:]}"
        return Q.change_columns(pivoted, renames)
