from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NoReturn

from millpond import bridge, frames, tree
from millpond.refusals import missing_member, wrong_type
from millpond.tree import Node

from pyspark.errors import AnalysisException, IllegalArgumentException, PySparkTypeError, PySparkValueError
from pyspark.sql.types import DataType

if TYPE_CHECKING:
    from pyspark.sql.window import WindowSpec

Operator = Callable[["Column", object], "Column"]


def of_value(value: object) -> Node:
    """Where PySpark takes a Column or a constant."""
    if isinstance(value, list | tuple):
        return tree.call("array", *map(of_value, value))
    return value._node if isinstance(value, Column) else tree.literal(value)


def of_column(value: object) -> Node:
    """Where PySpark takes a Column or a column's name."""
    if isinstance(value, str):
        return tree.named(value)
    return (
        value._node
        if isinstance(value, Column)
        else wrong_type("NOT_COLUMN_OR_STR", "col", value, "a Column or a name")
    )


def of_condition(value: object) -> Node:
    """Where PySpark takes a Column or SQL."""
    return tree.parsed(value) if isinstance(value, str) else of_column(value)


def sort_key(value: object) -> Node:
    column = value if isinstance(value, Column) else Column(of_column(value))
    descending, nulls_first = column._order or _ASCENDING
    return {"expression": column._unordered, "descending": descending, "nullsFirst": nulls_first}


def flattened(arguments: tuple[Any, ...]) -> list[Any]:
    """`f([a, b])` means `f(a, b)`."""
    return list(arguments[0] if len(arguments) == 1 and isinstance(arguments[0], list | set | tuple) else arguments)


def _infix(name: str, is_reflected: bool = False) -> Operator:
    return lambda column, other: Column(
        tree.operator(name, *map(of_value, (other, column) if is_reflected else (column, other)))
    )


def _chained(name: str) -> Operator:
    """One node for a whole chain, so that a thousand conditions do not nest."""

    def apply(column: "Column", other: object) -> "Column":
        left = column._node
        earlier = left["args"] if left.get("kind") == "call" and left["name"] == name else [left]
        return Column(tree.operator(name, *earlier, of_value(other)))

    return apply


def _function(name: str, is_reflected: bool = False) -> Operator:
    return lambda column, other: Column._of_function(name, *((other, column) if is_reflected else (column, other)))


def _ordered(descending: bool, nulls_first: bool) -> Callable[["Column"], "Column"]:
    return lambda column: Column(column._node, order=(descending, nulls_first))


_ASCENDING = (False, True)


class Column:
    def __init__(self, node: Node, *, order: tuple[bool, bool] | None = None) -> None:
        self._unordered = node
        #: After asc() or desc(): whether it descends, and whether NULL comes first.
        self._order = order
        #: For a field taken as `column.name`, which may have been meant as a method.
        self._asked_as: str | None = None

    @property
    def _node(self) -> Node:
        if self._order:
            raise AnalysisException(
                "asc() and desc() can only be the last step of a sort key.",
                "UNSUPPORTED_EXPR_FOR_OPERATOR",
                'Give the key to orderBy(), as in df.orderBy(col("n").desc()), or to Window.orderBy().',
            )
        return self._unordered

    @staticmethod
    def _of_function(name: str, *values: object) -> "Column":
        return Column(tree.call(name, *map(of_value, values)))

    __add__, __radd__ = _infix("+"), _infix("+", True)
    __sub__, __rsub__ = _infix("-"), _infix("-", True)
    __mul__, __rmul__ = _infix("*"), _infix("*", True)
    __truediv__, __rtruediv__ = _infix("/"), _infix("/", True)
    __mod__, __rmod__ = _infix("%"), _infix("%", True)
    __pow__, __rpow__ = _function("power"), _function("power", True)
    __and__ = __rand__ = _chained("and")
    __or__ = __ror__ = _chained("or")
    __lt__, __le__, __gt__, __ge__ = _infix("<"), _infix("<="), _infix(">"), _infix(">=")
    __eq__ = _infix("=")  # type: ignore[assignment]
    eqNullSafe = _infix("<=>")
    like, ilike, rlike = _infix("like"), _infix("ilike"), _infix("rlike")
    contains, startswith, endswith = _function("contains"), _function("startswith"), _function("endswith")
    bitwiseAND, bitwiseOR, bitwiseXOR = _infix("&"), _infix("|"), _infix("^")
    asc = asc_nulls_first = _ordered(False, True)
    desc = desc_nulls_last = _ordered(True, False)
    asc_nulls_last, desc_nulls_first = _ordered(False, False), _ordered(True, True)

    def __ne__(self, other: object) -> "Column":  # type: ignore[override]
        return ~(self == other)

    def __neg__(self) -> "Column":
        return Column._of_function("negative", self)

    def __invert__(self) -> "Column":
        return Column(tree.operator("not", self._node))

    def isNull(self) -> "Column":
        return Column(tree.operator("isnull", self._node))

    def isNotNull(self) -> "Column":
        return Column(tree.operator("isnotnull", self._node))

    def isNaN(self) -> "Column":
        return Column._of_function("isnan", self)

    def isin(self, *cols: object) -> "Column":
        from pyspark.sql.dataframe import DataFrame

        values = flattened(cols)
        if len(values) == 1 and isinstance(values[0], DataFrame):
            return values[0]._subquery(
                "in", *(self._node["args"] if self._node.get("name") == "struct" else [self._node])
            )
        return Column(tree.operator("in", self._node, *map(of_value, values)) if values else tree.literal(False))

    def transform(self, f: Callable[["Column"], "Column"]) -> "Column":
        return f(self)

    def between(self, lowerBound: object, upperBound: object) -> "Column":
        return (self >= lowerBound) & (self <= upperBound)

    def substr(self, startPos: "int | Column", length: "int | Column") -> "Column":
        if type(startPos) is not type(length):
            raise PySparkTypeError("`startPos` and `length` must both be numbers, or both Columns.", "NOT_SAME_TYPE")
        return Column._of_function("substr", self, startPos, length)

    def outer(self) -> "Column":
        return Column(frames.Outer(self._unordered), order=self._order)

    def alias(self, *alias: str, metadata: dict[str, Any] | None = None) -> "Column":
        if not all(isinstance(name, str) for name in alias):
            raise AnalysisException(f"An alias must be text, but it is {alias!r}.", "NOT_STR")
        if metadata is not None and len(alias) != 1:
            raise PySparkValueError("Only a column with one name takes metadata.", "ONLY_ALLOWED_FOR_SINGLE_COLUMN")
        return Column(
            {**tree.aliased(self._node, *alias), "metadata": None if metadata is None else tree.record(metadata)}
        )

    name = alias

    def _cast(self, dataType: object, or_null: bool) -> "Column":
        kind = DataType.fromDDL(dataType) if isinstance(dataType, str) else dataType
        if not isinstance(kind, DataType):
            wrong_type("NOT_DATATYPE_OR_STR", "dataType", dataType, 'a type such as "int" or IntegerType()')
        own = self._node
        cast = {"kind": "cast", "child": own, "type": tree.of_type(kind), "orNull": or_null}
        # As in Spark, a cast keeps the name of what it casts.
        return Column(tree.aliased(cast, *own["names"]) if own.get("kind") == "alias" else cast)

    def cast(self, dataType: str | DataType) -> "Column":
        return self._cast(dataType, False)

    astype = cast

    def try_cast(self, dataType: str | DataType) -> "Column":
        return self._cast(dataType, True)

    def _open_cases(self, method: str) -> list[Node]:
        if self._node.get("name") != "case when" or len(self._node["args"]) % 2 == 1:
            raise IllegalArgumentException(f"{method}() goes after when(), and before otherwise().")
        return list(self._node["args"])

    def when(self, condition: "Column", value: object) -> "Column":
        return case_when(self._open_cases("when"), condition, value)

    def otherwise(self, value: object) -> "Column":
        return Column(tree.operator("case when", *self._open_cases("otherwise"), of_value(value)))

    def over(self, window: "WindowSpec") -> "Column":
        from pyspark.sql.window import WindowSpec

        if not isinstance(window, WindowSpec):
            wrong_type("NOT_WINDOWSPEC", "window", window, "a window such as Window.partitionBy(...)")
        return Column({"$": "over", "call": self._node, "window": window._definition()})

    def getItem(self, key: object) -> "Column":
        return Column(tree.operator("[]", self._node, of_value(key)))

    def getField(self, name: str) -> "Column":
        return self.getItem(name)

    def _with_fields(self, *changes: Node) -> "Column":
        own = self._node
        earlier = own if own.get("kind") == "updateFields" else {"kind": "updateFields", "child": own, "changes": []}
        return Column({**earlier, "changes": [*earlier["changes"], *changes]})

    def withField(self, fieldName: str, col: "Column") -> "Column":
        return self._with_fields({"path": tree.name_parts(fieldName), "value": of_value(col)})

    def dropFields(self, *fieldNames: str) -> "Column":
        return self._with_fields(*({"path": tree.name_parts(name)} for name in fieldNames))

    def __getitem__(self, key: object) -> "Column":
        return self.substr(key.start, key.stop) if isinstance(key, slice) else self.getItem(key)

    def __getattr__(self, name: str) -> "Column":
        if name.startswith("__") or name in ("_node", "_unordered", "_order"):
            raise AttributeError(name)
        field = self.getField(name)
        field._asked_as = name
        return field

    def __call__(self, *_arguments: object, **_named: object) -> NoReturn:
        if self._asked_as:
            missing_member("Column", self._asked_as, dir(Column))
        raise TypeError("'Column' object is not callable")

    def __bool__(self) -> NoReturn:
        fix = "Write & for and, | for or and ~ for not, with each comparison in brackets."
        raise PySparkValueError("A Column has no truth value of its own.", "CANNOT_CONVERT_COLUMN_INTO_BOOL", fix)

    def __contains__(self, _item: object) -> NoReturn:
        raise PySparkValueError(
            "`in` does not work on a Column.", "CANNOT_APPLY_IN_FOR_COLUMN", "Use contains() or isin()."
        )

    def __iter__(self) -> Iterator[NoReturn]:
        fix = "If you meant Python's own sum, max or min, `from pyspark.sql.functions import *` may have hidden it, or the reverse."
        raise PySparkTypeError("A Column is not iterable.", "NOT_ITERABLE", fix)

    def __repr__(self) -> str:
        return f"Column<'{bridge.call('printColumn', column=self._unordered)}'>"


def case_when(before: list[Node], condition: object, value: object) -> Column:
    if not isinstance(condition, Column):
        wrong_type("NOT_COLUMN", "condition", condition, "a Column")
    return Column(tree.operator("case when", *before, condition._node, of_value(value)))
