"""Which column a name or a `df.column` stands for.

SQL finds columns by name, but a DataFrame also follows each column through its steps, and may have two of one name.
"""

import dataclasses
import itertools
from collections import Counter
from dataclasses import dataclass, replace

from pyspark.errors import AnalysisException
from pyspark.sql.types import StructField

from millpond.quoting import sql_name, sql_names

_numbers = itertools.count()


def new_number() -> int:
    return next(_numbers)


@dataclass(frozen=True)
class Attribute:
    """One column of a DataFrame."""

    field: StructField
    #: The alias or table name that may stand before it.
    qualifier: tuple[str, ...] = ()
    #: A number for each DataFrame that has passed it on, oldest first.
    lineage: tuple[int, ...] = dataclasses.field(default_factory=lambda: (new_number(),))
    #: Tells the two sides of a self-join apart.
    identity: int = dataclasses.field(default_factory=new_number)

    @property
    def name(self) -> str:
        return self.field.name

    def passed_on(self) -> "Attribute":
        return replace(self, lineage=(*self.lineage, new_number()))


@dataclass(frozen=True)
class Reference:
    """A column by name, with any qualifier and fields; or with `lineage`, the column of one DataFrame."""

    parts: tuple[str, ...]
    lineage: tuple[int, ...] = ()


@dataclass(frozen=True)
class Input:
    """A column as a FROM clause offers it."""

    attribute: Attribute
    #: Its name in SQL, where no two of one table have the same.
    column: str
    table: str | None = None
    #: It can be named but is not in `*`, as `_metadata` and the other side's key of a join by name.
    is_hidden: bool = False


def is_qualified_by(attribute: Attribute, written: tuple[str, ...]) -> bool:
    ending = attribute.qualifier[max(0, len(attribute.qualifier) - len(written)) :]
    return [part.lower() for part in ending] == [part.lower() for part in written]


def _by_lineage(attributes: list[Attribute], reference: Reference) -> int | None:
    own = reference.lineage
    distances = {
        position: len(lineage) - lineage.index(own[-1]) if own[-1] in lineage else 2**31
        for position, lineage in enumerate(attribute.lineage for attribute in attributes)
        if lineage[0] == own[0]
    }
    nearest = [position for position, distance in distances.items() if distance == min(distances.values())]
    if len({attributes[position].identity for position in nearest}) > 1:
        fix = 'Give each side an alias, as in df.alias("a"), and write col("a.name").'
        raise AnalysisException(f"{reference.parts[0]} is on both sides of a join.", "AMBIGUOUS_COLUMN_REFERENCE", fix)
    return nearest[0] if nearest else None


def find(attributes: list[Attribute], reference: Reference) -> tuple[int, tuple[str, ...]] | None:
    """The position of the column that is meant, and the fields to take from it."""
    parts = reference.parts
    if reference.lineage:
        position = _by_lineage(attributes, reference)
        return None if position is None else (position, parts[1:])
    for at in reversed(range(min(len(parts), 4))):
        found = [
            position
            for position, attribute in enumerate(attributes)
            if attribute.name.lower() == parts[at].lower() and is_qualified_by(attribute, parts[:at])
        ]
        if len({attributes[position].identity for position in found}) > 1:
            fix = 'Join by name, as in join(other, "id"), or say which is meant, as in left["id"].'
            raise AnalysisException(
                f'"{".".join(parts)}" could be any of {len(found)} columns.', "AMBIGUOUS_REFERENCE", fix
            )
        if found:
            return found[0], parts[at + 1 :]
    return None


@dataclass(frozen=True)
class Scope:
    inputs: tuple[Input, ...] = ()
    is_streaming: bool = False
    #: Whether every column is written with its table, as a MERGE needs.
    always_qualifies: bool = False

    @property
    def visible(self) -> list[Input]:
        return [one for one in self.inputs if not one.is_hidden]

    def find(self, reference: Reference) -> tuple[Input, tuple[str, ...]] | None:
        for candidates in (self.visible, [one for one in self.inputs if one.is_hidden]):
            if found := find([one.attribute for one in candidates], reference):
                return candidates[found[0]], found[1]
        return None

    def sql_of(self, one: Input) -> str:
        namesakes = sum(other.column.lower() == one.column.lower() for other in self.visible) if one.table else 0
        needs_table = one.table and (self.always_qualifies or one.is_hidden or namesakes > 1)
        return f"{sql_name(one.table)}.{sql_name(one.column)}" if one.table and needs_table else sql_name(one.column)

    def resolve(self, reference: Reference) -> str:
        """A name that is not known here is left for the engine to find, or to refuse."""
        if found := self.find(reference):
            one, fields = found
            written = reference.parts[-1 - len(fields)]
            # As in Spark, the result takes the spelling that was asked for.
            spelled = replace(one, column=written) if written.lower() == one.column.lower() else one
            return ".".join([self.sql_of(spelled), *map(sql_name, fields)])
        if reference.lineage and self.inputs:
            message = f"{reference.parts[0]} is a column of another DataFrame, or one that a step since has replaced."
            is_named = any(one.attribute.name.lower() == reference.parts[0].lower() for one in self.visible)
            subclass = "RESOLVED_ATTRIBUTE_APPEAR_IN_OPERATION" if is_named else "RESOLVED_ATTRIBUTE_MISSING_FROM_INPUT"
            raise AnalysisException(message, f"MISSING_ATTRIBUTES.{subclass}", "Name it with col().")
        return sql_names(reference.parts, ".")


def distinct_names(names: list[str]) -> list[str]:
    """A second `id` becomes `id#2`."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name.lower()] += 1
        result.append(name if seen[name.lower()] == 1 else f"{name}#{seen[name.lower()]}")
    return result
