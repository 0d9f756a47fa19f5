"""A DataFrame's rows, as Spark SQL that the engine has analysed.

Steps share one SELECT where that changes nothing, so that a stream kept as a hop reads as if it were written by hand.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pyspark.errors import AnalysisException
from pyspark.sql.types import NullType, StructField, StructType

from millpond import bridge
from millpond.expression import (
    Binding,
    Expression,
    FieldChange,
    Opaque,
    Star,
    alias_sql,
    bound,
    build,
    is_row_level,
)
from millpond.quoting import bracketed, sql_name, sql_names
from millpond.scope import Attribute, Input, Reference, Scope, distinct_names, find

_MAX_LINE = 100


@dataclass(frozen=True)
class Source:
    """What follows FROM."""

    text: str
    scope: Scope
    #: The query in its brackets, if it is one.
    inner: "Query | None" = None
    #: Names for the columns of a subquery whose own will not do.
    columns: tuple[str, ...] = ()
    watermark: str = ""
    is_join: bool = False

    def sql(self, alias: str | None = None) -> str:
        if self.columns:
            return f"{self.text} AS {sql_name(alias or 'renamed')}({sql_names(self.columns)}){self.watermark}"
        return f"{self.text}{self.watermark}{alias_sql((alias,)) if alias else ''}"


@dataclass(frozen=True)
class Item:
    """One entry of a SELECT list."""

    sql: str
    aliases: tuple[str, ...] = ()
    #: The column that it merely passes on, under this name or another.
    passes: Input | None = None
    #: Its output, once that is known.
    attribute: Attribute | None = None

    @property
    def is_unchanged(self) -> bool:
        return self.passes is not None and not self.aliases and self.sql.endswith(sql_name(self.passes.column))


@dataclass(frozen=True)
class Select:
    source: Source
    items: tuple[Item, ...]
    where: tuple[str, ...] = ()
    #: Empty for an aggregate over all rows.
    group_by: str | None = None
    #: ORDER BY and LIMIT.
    ending: str = ""
    #: Columns that the source gains later are selected too.
    takes_new_columns: bool = True

    @property
    def is_star(self) -> bool:
        passed = [item.passes if item.is_unchanged else None for item in self.items]
        return passed == self.source.scope.visible and self.takes_new_columns

    def _list(self) -> list[str]:
        """With `*` where it can stand, so that a stream takes up the columns that Auto Loader adds."""
        scope = self.source.scope
        written = [item.sql + alias_sql(item.aliases) for item in self.items]
        if self.is_star:
            return ["*"]
        if not (self.takes_new_columns and scope.is_streaming):
            return written
        end = max((at + 1 for at, item in enumerate(self.items) if item.is_unchanged), default=0)
        start, position = end, len(scope.visible)
        while start and (item := self.items[start - 1]).is_unchanged and item.passes in scope.visible[:position]:
            start, position = start - 1, scope.visible.index(item.passes)
        covered = [item.passes for item in self.items[start:end]]
        left_out = [scope.sql_of(one) for one in scope.visible if one not in covered]
        star = f"* EXCEPT ({', '.join(left_out)})" if left_out else "*"
        return [*written[:start], star, *written[end:]] if end else [*written, star]

    def sql(self) -> str:
        items = self._list()
        one_line = ", ".join(items)
        lines = [f"SELECT {one_line}" if len(one_line) <= _MAX_LINE else "SELECT\n  " + ",\n  ".join(items)]
        lines.append(f"FROM {self.source.sql()}")
        if self.where:
            lines.append("WHERE " + "\n  AND ".join(self.where))
        return "\n".join(filter(None, [*lines, self.group_by, self.ending]))


@dataclass(frozen=True, eq=False)
class Query:
    sql: str
    output: tuple[Attribute, ...]
    is_streaming: bool
    #: What `sql` calls its columns.
    sql_names: tuple[str, ...]
    select: Select | None = None
    #: Such as `UNION ALL`, if that is its last step.
    operator: str = ""
    #: If its last step drops duplicates: of which query, by which columns, and whether within the watermark.
    deduplicates: "tuple[Query, list[str], bool] | None" = None

    @property
    def names(self) -> list[str]:
        return [attribute.name for attribute in self.output]

    @property
    def final_sql(self) -> str:
        """With the DataFrame's own names for its columns."""
        if list(self.sql_names) == self.names:
            return self.sql
        return f"SELECT * FROM {bracketed(self.sql)} AS renamed({sql_names(self.names)})"

    def as_source(self) -> Source:
        columns = tuple(distinct_names(self.names))
        scope = Scope(tuple(map(Input, self.output, columns)), self.is_streaming)
        return Source(bracketed(self.sql), scope, self, () if columns == self.sql_names else columns)

    @cached_property
    def opened(self) -> Select:
        """A `SELECT *` of its rows, to which a step can add any clause."""
        select = self.select
        if select and select.is_star and select.group_by is None and not select.ending:
            passed = iter(self.output)
            inputs = [
                one if one.is_hidden else replace(one, attribute=next(passed)) for one in select.source.scope.inputs
            ]
            return star_of(
                replace(select.source, scope=replace(select.source.scope, inputs=tuple(inputs))), select.where
            )
        return star_of(self.as_source())

    def find(self, reference: Reference) -> int | None:
        """The position of a whole column."""
        found = find(list(self.output), reference)
        return found[0] if found and not found[1] else None


def passing(one: Input, scope: Scope) -> Item:
    return Item(scope.sql_of(one), passes=one, attribute=one.attribute)


def star_of(source: Source, where: tuple[str, ...] = ()) -> Select:
    return Select(source, tuple(passing(one, source.scope) for one in source.scope.visible), where)


def _analysis(sql: str) -> tuple[list[StructField], bool]:
    found = bridge.call("analyze", sql=sql)
    return StructType.fromJson(found["schema"]).fields, found["isStreaming"]


def of_sql(sql: str, kept: Sequence[Attribute | None] = ()) -> Query:
    """A query that no step looks into. Its first columns go on from those `kept`."""
    fields, is_streaming = _analysis(sql)
    earlier = [*kept, *[None] * len(fields)]
    output = tuple(
        _continued(old, field, old.name if old else field.name) for old, field in zip(earlier, fields, strict=False)
    )
    return Query(sql, output, is_streaming, tuple(field.name for field in fields))


def of_table(text: str, qualifier: tuple[str, ...] = ()) -> Query:
    whole = of_sql(f"SELECT *\nFROM {text}")
    if len(set(map(str.lower, whole.names))) < len(whole.names):
        return whole
    output = tuple(replace(attribute, qualifier=qualifier) for attribute in whole.output)
    metadata = Input(Attribute(StructField("_metadata", NullType()), qualifier), "_metadata", is_hidden=True)
    scope = Scope((*(Input(attribute, attribute.name) for attribute in output), metadata), whole.is_streaming)
    return replace(whole, output=output, select=star_of(Source(text, scope)))


def _continued(old: Attribute | None, field: StructField, name: str) -> Attribute:
    named = StructField(name, field.dataType, field.nullable, field.metadata)
    return replace(old, field=named).passed_on() if old else Attribute(named)


def of_select(select: Select) -> Query:
    sql = select.sql()
    fields, is_streaming = _analysis(sql)
    earlier = [item.attribute for item in select.items]
    if len(fields) != len(earlier):
        # A generator gave several columns. Those before the first new item and after the last are as they were.
        new = [at for at, attribute in enumerate(earlier) if attribute is None] or [len(earlier)]
        before, after = earlier[: new[0]], earlier[new[-1] + 1 :]
        earlier = [*before, *[None] * (len(fields) - len(before) - len(after)), *after][: len(fields)]
    stand_ins = {
        one.column: one.attribute.name for one in select.source.scope.inputs if one.column != one.attribute.name
    }

    def name_of(field: StructField) -> str:
        name = field.name
        for stand_in, own in stand_ins.items():
            name = name.replace(stand_in, own)
        return name

    output = tuple(_continued(old, field, name_of(field)) for old, field in zip(earlier, fields, strict=True))
    return Query(sql, output, is_streaming, tuple(field.name for field in fields), select)


def _items(expression: Expression, scope: Scope) -> list[Item]:
    part = expression.only_part
    if isinstance(part, Star) and (references := part.expand(scope)) is not None:
        return [item for reference in references for item in _items(build(reference), scope)]
    found = scope.find(part) if isinstance(part, Reference) else None
    passes = found[0] if found and not found[1] else None
    aliases = expression.aliases or ((expression.label,) if expression.label else ())
    sql = expression.sql(scope)
    if passes and aliases == (passes.column,) and sql.endswith(sql_name(passes.column)):
        return [Item(sql, passes=passes)]
    return [Item(sql, aliases, passes, passes.attribute if passes and not aliases else None)]


def _sharable(query: Query, expressions: Sequence[Expression]) -> Select | None:
    """The query's own SELECT, seen from after it, if the expressions read only columns that it passes on."""
    select = query.select
    if not select or select.group_by is not None or select.ending or len(select.items) != len(query.output):
        return None
    if not all(item.passes or is_row_level(item.sql) for item in select.items):
        return None
    for part in (part for expression in expressions for part in expression.parts):
        found = find(list(query.output), part) if isinstance(part, Reference) else None
        if isinstance(part, Star | Reference | FieldChange | Opaque) and not (
            found and select.items[found[0]].is_unchanged
        ):
            return None
    renewed = {item.passes: new for item, new in zip(select.items, query.output, strict=True) if item.is_unchanged}
    inputs = {one: replace(one, attribute=renewed.get(one, one.attribute)) for one in select.source.scope.inputs}
    scope = replace(select.source.scope, inputs=tuple(inputs.values()))
    try:
        if not all(is_row_level(expression.sql(scope)) for expression in expressions):
            return None
    except AnalysisException:
        # A name that is clear after the SELECT can be ambiguous before it.
        return None
    items = [
        replace(item, passes=item.passes and inputs[item.passes], attribute=new)
        for item, new in zip(select.items, query.output, strict=True)
    ]
    return replace(select, source=replace(select.source, scope=scope), items=tuple(items))


def _exposing(query: Query, reference: Reference, only_hidden: bool) -> Query | None:
    """The query with one more column, which an earlier step left out."""
    select = query.select
    if not select or select.group_by is not None or len(select.items) != len(query.output):
        return None
    source = select.source
    found = source.scope.find(reference)
    if not found and source.inner and (inner := _exposing(source.inner, reference, only_hidden)):
        wider = inner.as_source()
        inputs = (*source.scope.inputs, wider.scope.inputs[-1])
        source = replace(wider, scope=replace(source.scope, inputs=inputs), watermark=source.watermark)
        found = inputs[-1], ()
    elif not found or (only_hidden and not found[0].is_hidden):
        return None
    items = [replace(item, attribute=new) for item, new in zip(select.items, query.output, strict=True)]
    return of_select(replace(select, source=source, items=(*items, passing(found[0], source.scope))))


def reaching(query: Query, expressions: Sequence[Expression], only_hidden: bool = False) -> Select:
    """`query.opened`, with the columns in reach that the expressions read and earlier steps have left out."""
    wider = query
    for reference in (reference for expression in expressions for reference in expression.references):
        if not wider.opened.source.scope.find(reference):
            wider = _exposing(wider, reference, only_hidden) or wider
    select = wider.opened
    return replace(select, items=select.items[: len(query.output)])


def project(query: Query, expressions: Sequence[Expression]) -> Query:
    select = _sharable(query, expressions) or reaching(query, expressions, only_hidden=True)
    items = tuple(item for expression in expressions for item in _items(expression, select.source.scope))
    has_star = any(expression.only_part == Star() for expression in expressions)
    return of_select(replace(select, items=items, takes_new_columns=has_star))


def change_columns(
    query: Query, changes: dict[int, Expression | str | None], added: Sequence[Expression] = ()
) -> Query:
    """Replaces, renames or drops the columns at some positions, and keeps the rest."""
    expressions = [*(change for change in changes.values() if isinstance(change, Expression)), *added]
    select = _sharable(query, expressions) or reaching(query, expressions, only_hidden=True)
    scope = select.source.scope
    items: list[Item] = []
    for position, item in enumerate(select.items):
        change = changes.get(position, item)
        if isinstance(change, Expression):
            items += _items(change, scope)
        elif change is not None:
            items.append(change if isinstance(change, Item) else Item(item.sql, (change,), item.passes))
    items += [item for expression in added for item in _items(expression, scope)]
    return of_select(replace(select, items=tuple(items)))


def where(query: Query, condition: Expression) -> Query:
    select = _sharable(query, [condition]) or reaching(query, [condition])
    sql = build(condition.within(Binding.AND)).sql(select.source.scope)
    return of_select(replace(select, where=(*select.where, sql)))


def _as_output(query: Query, key: Expression) -> Expression:
    """After `agg(sum("x"))`, sorting by `sum("x")` means that column."""
    select = query.select
    if not select or not select.group_by or key.only_part or len(select.items) != len(query.output):
        return key
    written = [item.sql for item in select.items]
    is_known = all(select.source.scope.find(reference) for reference in key.references)
    sql = key.sql(select.source.scope) if is_known else ""
    return replace(bound(query.output[written.index(sql)]), order=key.order) if sql in written else key


def order_by(query: Query, keys: Sequence[Expression]) -> Query:
    keys = [_as_output(query, key) for key in keys]
    select = reaching(query, keys)
    return of_select(replace(select, ending=f"ORDER BY {', '.join(key.sort_sql(select.source.scope) for key in keys)}"))


def limit(query: Query, clause: str) -> Query:
    select = query.select
    if select and select.ending.startswith("ORDER BY") and "\n" not in select.ending:
        items = tuple(replace(item, attribute=new) for item, new in zip(select.items, query.output, strict=True))
        return of_select(replace(select, items=items, ending=f"{select.ending}\n{clause}"))
    return of_select(replace(query.opened, ending=clause))


def aggregate(query: Query, keys: Sequence[Expression], values: Sequence[Expression], grouping: str = "") -> Query:
    """`grouping` is ROLLUP or CUBE."""
    select = reaching(query, [*keys, *values], only_hidden=True)
    scope = select.source.scope
    key_items = [item for key in keys for item in _items(key, scope)]
    # As in Spark, a bare whole number is a column's position, and one with an alias is not.
    listed = ", ".join(
        f"int({item.sql})" if item.aliases and item.sql.lstrip("-").isdecimal() else item.sql for item in key_items
    )
    items = (*key_items, *(item for value in values for item in _items(value, scope)))
    group_by = f"GROUP BY {grouping}({listed})" if grouping else f"GROUP BY {listed}"
    return of_select(replace(select, items=items, group_by=group_by if keys else "", takes_new_columns=False))


def with_watermark(query: Query, column: Reference, interval: str) -> Query:
    source = query.opened.source
    if query.opened.where or source.is_join or source.watermark:
        source = query.as_source()
    return of_select(
        star_of(replace(source, watermark=f" WATERMARK {source.scope.resolve(column)} DELAY OF {interval}"))
    )


def with_alias(query: Query, alias: str) -> Query:
    output = tuple(replace(attribute.passed_on(), qualifier=(alias,)) for attribute in query.output)
    return replace(query, output=output)


def deduplicate(query: Query, positions: Sequence[int], within_watermark: bool) -> Query:
    source = query.as_source()
    keys = sql_names([source.scope.inputs[position].column for position in positions])
    rows = star_of(source).sql() if source.columns or not query.select else query.sql
    step = f"|> DEDUPLICATE {'WITHIN WATERMARK ' if within_watermark else ''}BY ({keys})"
    columns = [query.names[position] for position in positions]
    return replace(of_sql(f"{rows}\n{step}", query.output), deduplicates=(query, columns, within_watermark))
