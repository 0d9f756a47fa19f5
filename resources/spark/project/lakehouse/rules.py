"""Expectations and upserts."""

from collections.abc import Sequence
from typing import Literal

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

#: A column that orders the rows of a batch by their files. It is not written.
ARRIVAL = "_arrival"


def quote_name(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def expect(
    rows: DataFrame, *rules: tuple[str, str, Literal["warn", "drop", "fail"]], observe: bool = True
) -> DataFrame:
    """Counts the rows that fail each (name, condition, action), and keeps them, drops them or fails. NULL fails."""
    passes = [F.coalesce(F.expr(condition), F.lit(False)) for _, condition, _ in rules]
    counts = [F.count(F.when(~ok, 1)).alias(f"{action} {name}") for ok, (name, _, action) in zip(passes, rules)]
    if observe:
        rows = rows.observe("expectations", F.count(F.lit(1)).alias("rows"), *counts)
    for ok, (name, condition, action) in zip(passes, rules):
        if action == "fail":
            message = f'[EXPECTATION_VIOLATION] A row fails the expectation "{name}" ({condition}).'
            rows = rows.where(F.assert_true(ok, F.lit(message)).isNull())
    for ok, (_, _, action) in zip(passes, rules):
        if action == "drop":
            rows = rows.where(ok)
    return rows


def upsert(
    batch: DataFrame,
    table: str,
    keys: Sequence[str],
    sequence_by: str | None = None,
    merge_schema: bool = False,
) -> None:
    """Merges a batch by key. The row that is last by the sequence wins, so a batch can safely run twice."""
    key_names = [quote_name(key) for key in keys]
    columns = [quote_name(name) for name in batch.columns if name != ARRIVAL]
    order = [f"{ARRIVAL} DESC"] if ARRIVAL in batch.columns else []
    is_newer = ""
    if sequence_by is not None:
        sequence = quote_name(sequence_by)
        order.insert(0, f"{sequence} DESC NULLS LAST")
        is_newer = f"AND (old.{sequence} IS NULL OR old.{sequence} <= new.{sequence})"
    rank = f"row_number() OVER (PARTITION BY {', '.join(key_names)} ORDER BY {', '.join([*order, '_position DESC'])})"
    # This column is not deterministic, so MERGE computes the batch once and keeps it.
    numbered = batch.withColumn("_position", F.monotonically_increasing_id())
    numbered.withColumn("_rank", F.expr(rank)).where("_rank = 1").selectExpr(*columns).createOrReplaceTempView("_new")
    batch.sparkSession.sql(f"""
        MERGE {"WITH SCHEMA EVOLUTION" if merge_schema else ""} INTO {table} AS old USING _new AS new
        ON {" AND ".join(f"old.{key} <=> new.{key}" for key in key_names)}
        WHEN MATCHED {is_newer} THEN UPDATE SET {", ".join(f"{name} = new.{name}" for name in columns)}
        WHEN NOT MATCHED THEN INSERT ({", ".join(columns)}) VALUES ({", ".join(f"new.{name}" for name in columns)})
    """)
