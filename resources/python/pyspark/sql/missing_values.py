from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from millpond import expression as E
from millpond import query as Q
from millpond.expression import Binding, Expression
from millpond.refusals import Refusing, wrong_type
from millpond.scope import Attribute

from pyspark.errors import PySparkValueError
from pyspark.sql import types as T

if TYPE_CHECKING:
    from pyspark.sql.dataframe import DataFrame

Subset = str | Iterable[str] | None


def _fits(value: object, kind: T.DataType) -> bool:
    wanted = T.BooleanType if isinstance(value, bool) else T.StringType if isinstance(value, str) else T.NumericType
    return isinstance(kind, wanted)


def _without_nan(column: Attribute) -> Expression:
    is_float = isinstance(column.field.dataType, T.DoubleType | T.FloatType)
    return E.call("nanvl", E.bound(column), _constant(None, column)) if is_float else E.bound(column)


def _constant(value: object, column: Attribute) -> Expression:
    return E.build("CAST(", E.literal(value), f" AS {column.field.dataType._ddl()})")


class DataFrameNaFunctions(Refusing):
    def __init__(self, df: "DataFrame") -> None:
        self._frame = df

    def _positions(self, subset: Subset) -> list[int]:
        names = [subset] if isinstance(subset, str) else subset
        return (
            list(range(len(self._frame.columns))) if names is None else [self._frame._position(name) for name in names]
        )

    def _changed(self, positions: Iterable[int], change: Callable[[int, Attribute], Expression]) -> "DataFrame":
        query = self._frame._query
        changes = {at: E.aliased(change(at, query.output[at]), query.names[at]) for at in positions}
        return self._frame._with(Q.change_columns(query, {**changes}))

    def drop(self, how: str = "any", thresh: int | None = None, subset: Subset = None) -> "DataFrame":
        if how not in ("any", "all"):
            raise PySparkValueError(f'`how` must be "any" or "all", not {how!r}.', "VALUE_NOT_ANY_OR_ALL")
        query = self._frame._query
        tests = [
            E.build(_without_nan(query.output[at]), " IS NOT NULL", binding=Binding.COMPARISON)
            for at in self._positions(subset)
        ]
        if thresh is not None or not tests:
            counted = E.call("array_remove", E.call("array", E.literal(False), *tests), E.literal(False))
            condition = E.infix(
                E.call("size", counted), ">=", E.literal(thresh or int(how == "all")), Binding.COMPARISON
            )
        else:
            binding = Binding.AND if how == "any" else Binding.OR
            condition = E.build(
                tuple(part for test in tests for part in (f" {binding.name} ", *test.parts))[1:], binding=binding
            )
        return self._frame._with(Q.where(query, condition))

    def fill(self, value: Any, subset: Subset = None) -> "DataFrame":
        if not isinstance(value, float | int | str | dict):
            wrong_type("NOT_BOOL_OR_DICT_OR_FLOAT_OR_INT_OR_STR", "value", value, "a number, text, a bool or a dict")
        output = self._frame._query.output
        values = (
            {self._frame._position(name): own for name, own in value.items()}
            if isinstance(value, dict)
            else {at: value for at in self._positions(subset) if _fits(value, output[at].field.dataType)}
        )

        def filled(at: int, column: Attribute) -> Expression:
            constant = _constant(values[at], column)
            # PySpark sends one number for all columns as a double, which leaves a column of whole numbers nullable.
            if isinstance(column.field.dataType, T.IntegralType) and not isinstance(value, dict):
                constant = E.call("nullif", constant, E.literal(None))
            return E.call("coalesce", _without_nan(column), constant)

        return self._changed(values, filled)

    def replace(self, to_replace: Any, value: Any = None, subset: Subset = None) -> "DataFrame":
        olds = list(to_replace) if isinstance(to_replace, list | tuple | dict) else [to_replace]
        news = list(to_replace.values()) if isinstance(to_replace, dict) else value
        news = news if isinstance(news, list | tuple) else [news] * len(olds)
        if len(news) != len(olds):
            raise PySparkValueError("`to_replace` and `value` must have the same length.", "LENGTH_SHOULD_BE_THE_SAME")
        kinds = (T.BooleanType(), T.StringType(), T.LongType())
        if not any(all(_fits(one, kind) for one in [*olds, *news] if one is not None) for kind in kinds):
            raise PySparkValueError("The old and new values must all be of one type.", "MIXED_TYPE_REPLACEMENT")

        def replaced(_at: int, column: Attribute) -> Expression:
            own = E.bound(column)
            cases = [
                E.build(" WHEN ", own, " = ", E.literal(old), " THEN ", _constant(new, column))
                for old, new in zip(olds, news, strict=True)
            ]
            return E.build("CASE", *cases, " ELSE ", own, " END")

        output = self._frame._query.output
        return self._changed(
            [at for at in self._positions(subset) if olds and _fits(olds[0], output[at].field.dataType)], replaced
        )
