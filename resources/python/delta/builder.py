from collections.abc import Callable, Iterable
from typing import Any, Generic, Self, TypeVar

from millpond.expression import parsed
from millpond.quoting import backticked, sql_name, sql_names, sql_options, sql_text, table_name
from millpond.refusals import Refusing
from millpond.scope import Scope
from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession
from pyspark.sql.column import flattened
from pyspark.sql.types import DataType, StructField

Table = TypeVar("Table")


class DeltaTableBuilder(Refusing, Generic[Table]):
    """Builds a CREATE TABLE statement."""

    def __init__(self, verb: str, open_table: Callable[[SparkSession, str], Table]) -> None:
        self._verb = verb
        self._open = open_table
        self._name: str | None = None
        self._location: str | None = None
        self._columns: list[str] = []
        self._clauses: list[str] = []
        self._properties: dict[str, str] = {}

    def tableName(self, identifier: str) -> Self:
        self._name = table_name(identifier)
        return self

    def location(self, location: str) -> Self:
        self._location = str(location)
        return self

    def comment(self, comment: str) -> Self:
        self._clauses.append(f"COMMENT {sql_text(comment)}")
        return self

    def addColumn(
        self,
        colName: str,
        dataType: str | DataType,
        nullable: bool = True,
        generatedAlwaysAs: str | None = None,
        comment: str | None = None,
    ) -> Self:
        kind = DataType.fromDDL(dataType) if isinstance(dataType, str) else dataType
        generated = generatedAlwaysAs and f"GENERATED ALWAYS AS ({parsed(generatedAlwaysAs).sql(Scope())})"
        words = [
            sql_name(colName),
            kind._ddl(),
            "" if nullable else "NOT NULL",
            generated,
            comment and f"COMMENT {sql_text(comment)}",
        ]
        self._columns.append(" ".join(filter(None, words)))
        return self

    def addColumns(self, cols: Iterable[StructField]) -> Self:
        for field in cols:
            self.addColumn(field.name, field.dataType, field.nullable)
        return self

    def partitionedBy(self, *cols: Any) -> Self:
        self._clauses.append(f"PARTITIONED BY ({sql_names(flattened(cols))})")
        return self

    def clusterBy(self, *cols: Any) -> Self:
        self._clauses.append(f"CLUSTER BY ({sql_names(flattened(cols))})")
        return self

    def property(self, key: str, value: str) -> Self:
        self._properties[key] = str(value)
        return self

    def execute(self) -> Table:
        name = self._name or (self._location and f"delta.{backticked(self._location)}")
        if not name:
            raise AnalysisException(
                "The table needs a tableName or a location.", "DELTA_CREATE_TABLE_MISSING_TABLE_NAME_OR_LOCATION"
            )
        location = self._name and self._location and f"LOCATION {sql_text(self._location)}"
        properties = f"TBLPROPERTIES {sql_options(self._properties)}" if self._properties else ""
        columns = f"({', '.join(self._columns)})" if self._columns else ""
        SparkSession.active()._execute(
            " ".join(filter(None, [self._verb, name, columns, *self._clauses, location, properties]))
        )
        return self._open(SparkSession.active(), name)
