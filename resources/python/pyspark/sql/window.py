import sys
from dataclasses import dataclass, replace
from typing import Any

from millpond import expression as E
from millpond.expression import Expression
from millpond.refusals import Refusing

from pyspark.sql.column import flattened, of_column


def _bound(offset: int, unbounded: str) -> str:
    # Older code writes -sys.maxsize for unbounded, and that is only 2 ** 31 - 1 in this Python.
    if abs(offset) >= sys.maxsize:
        return f"UNBOUNDED {unbounded}"
    return "CURRENT ROW" if offset == 0 else f"{abs(offset):d} {'PRECEDING' if offset < 0 else 'FOLLOWING'}"


@dataclass(frozen=True)
class WindowSpec(Refusing):
    _partition: tuple[Expression, ...] = ()
    _order: tuple[Expression, ...] = ()
    _frame: str = ""

    def partitionBy(self, *cols: Any) -> "WindowSpec":
        return replace(self, _partition=tuple(map(of_column, flattened(cols))))

    def orderBy(self, *cols: Any) -> "WindowSpec":
        return replace(self, _order=tuple(map(of_column, flattened(cols))))

    def rowsBetween(self, start: int, end: int) -> "WindowSpec":
        return replace(self, _frame=f"ROWS BETWEEN {_bound(start, 'PRECEDING')} AND {_bound(end, 'FOLLOWING')}")

    def rangeBetween(self, start: int, end: int) -> "WindowSpec":
        return replace(self, _frame=f"RANGE BETWEEN {_bound(start, 'PRECEDING')} AND {_bound(end, 'FOLLOWING')}")

    def _definition(self) -> Expression:
        keys = [E.build(key, f" {key.order}".rstrip()) for key in self._order]
        clauses: list[tuple[E.Part, ...]] = [
            ("PARTITION BY ", *E.listed(self._partition)) if self._partition else (),
            ("ORDER BY ", *E.listed(keys)) if keys else (),
            (self._frame,) if self._frame else (),
        ]
        return E.build(tuple(part for clause in clauses if clause for part in (" ", *clause))[1:])


class Window:
    unboundedPreceding = -(2**63)
    unboundedFollowing = 2**63 - 1
    currentRow = 0

    partitionBy = WindowSpec().partitionBy
    orderBy = WindowSpec().orderBy
    rowsBetween = WindowSpec().rowsBetween
    rangeBetween = WindowSpec().rangeBetween
