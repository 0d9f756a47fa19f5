"""The first cell of a notebook for Databricks."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pyspark.sql import SparkSession
from pyspark.sql.streaming.query import StreamingQuery

spark = SparkSession.builder.getOrCreate()
if TYPE_CHECKING:
    dbutils: Any = None

# In Millpond, the root is the workspace, and a query has no observed metrics.
ON_DATABRICKS = "DATABRICKS_RUNTIME_VERSION" in os.environ
dbutils.widgets.text("root", "/Volumes/workspace/default/lake" if ON_DATABRICKS else ".")
dbutils.widgets.text("catalog", "")
dbutils.widgets.dropdown("trigger", "availableNow", ["availableNow", "continuous"])
ROOT: str = dbutils.widgets.get("root").rstrip("/")
AVAILABLE_NOW = dbutils.widgets.get("trigger") == "availableNow"
if dbutils.widgets.get("catalog"):
    spark.catalog.setCurrentCatalog(dbutils.widgets.get("catalog"))


def trigger(**own: Any) -> dict[str, Any]:
    return {"availableNow": True} if AVAILABLE_NOW else own or {"processingTime": "0 seconds"}


def table_at(path: str) -> str:
    return "delta.`" + path.replace("`", "``") + "`"


def create_table(table: str, definition: str) -> None:
    spark.sql(f"CREATE TABLE IF NOT EXISTS {table} {definition}")


def checkpoint(path: str, appends_to: str) -> str:
    """Refuses a new checkpoint for a table that has rows, since they would be loaded again."""
    try:
        is_new = not dbutils.fs.ls(path)
    except Exception:  # noqa: BLE001 - a missing folder raises another class on each kind of compute
        is_new = True
    if is_new and spark.catalog.tableExists(appends_to) and spark.table(appends_to).take(1):
        raise RuntimeError(f"{appends_to} has rows, and {path} is a new checkpoint. Empty the table, or use another.")
    return path


def run(hop: Callable[[], StreamingQuery]) -> None:
    """Auto Loader stops once when it meets a new column, and then starts with the wider schema."""
    query = hop()
    try:
        if AVAILABLE_NOW:
            query.awaitTermination()
    except Exception as error:
        if "UNKNOWN_FIELD_EXCEPTION" not in str(error):
            raise
        hop().awaitTermination()
