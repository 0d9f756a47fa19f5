"""Frames live in the engine. Python has a handle for each, and says when it has let go of one."""

from typing import Any, Self, cast

from pyspark.errors import AnalysisException

from millpond import bridge
from millpond.refusals import refuse
from millpond.tree import Node

_UNKNOWN_COLUMN = ("UNRESOLVED_COLUMN", "MISSING_ATTRIBUTES", "CANNOT_RESOLVE_DATAFRAME_COLUMN")

_released: list[int] = []


class Handle(dict[str, Any]):
    """In a tree it stands for its frame, which lasts as long as the handle."""

    def __init__(self, made: Node) -> None:
        super().__init__({"$": "frame", "id": made["id"]})
        self.is_streaming: bool = made["isStreaming"]

    def __del__(self) -> None:
        _released.append(self["id"])

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, _seen: object) -> Self:
        return self


class Use(dict[str, Any]):
    """Stands for a frame's `planId` or its `frameQuery`, and keeps the frame for as long as the tree lasts."""

    def __init__(self, role: str, handle: Handle) -> None:
        super().__init__({"$": role, "id": handle["id"]})
        self._handle = handle


class Outer(dict[str, Any]):
    """An expression that may mean a column of the outer query. The engine takes it for a plain one."""


def _has_outer(value: object) -> bool:
    if isinstance(value, dict):
        return isinstance(value, Outer) or any(map(_has_outer, value.values()))
    return isinstance(value, list | tuple) and any(map(_has_outer, value))


def making(name: str, /, **arguments: object) -> Handle | None:
    """A call that may give a frame."""
    released = _released[:]
    del _released[: len(released)]
    try:
        made = bridge.call(name, released=released, **arguments)
    except AnalysisException as error:
        # Only a lateral join has its outer query at hand when its step is made.
        is_lateral = cast(Node, arguments.get("step", {})).get("kind") == "lateralJoin"
        if is_lateral or not str(error.code).startswith(_UNKNOWN_COLUMN) or not _has_outer(arguments):
            raise
        refuse("A DataFrame that reads an outer query's column with outer()", "Write the subquery in spark.sql().")
    return Handle(made) if made else None


def made_by(name: str, /, **arguments: object) -> Handle:
    handle = making(name, **arguments)
    assert handle is not None
    return handle


def step(kind: str, /, **members: object) -> Handle:
    return made_by("step", step={"kind": kind, **members})


def of_query(sql: str) -> Handle:
    """For the SQL that the engine has given, which reads a batch or a sink's rows."""
    return step("query", query={"$": "query", "text": sql})
