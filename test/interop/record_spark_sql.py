"""Records real Spark's answers to the queries in test/sql/queries, for `npm test` to replay.

    python test/interop/record_spark_sql.py [--all] [--out FOLDER] [--sweep FOLDER] [GROUP ...]

A group is one file of queries. Cases that are already recorded are kept, unless --all is given.
With --sweep, queries and answers are in that folder, and answers that Python cannot hold are left out.
In a file of queries, each line is a case, or several with ` ;; ` between them. One that does not start
like a query is an expression to select. `«a¦b»` repeats a case for each choice, `@name = a¦b` names
such a list for `«@name»`, `@zone = X` sets the session's time zone, `@ansi = false` turns ANSI mode off,
and `--` starts a comment.
"""

import argparse
import base64
import datetime
import decimal
import itertools
import json
import math
import os
import re
import struct
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from delta_values import variant_text
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

TESTS = Path(__file__).resolve().parent.parent / "sql"
QUERY_START = re.compile(r"\(*(SELECT|SELEC|WITH|FROM|VALUES|TABLE)\b", re.IGNORECASE)
Case = dict[str, Any]


def expand(template: str, lists: dict[str, str]) -> Iterator[str]:
    parts = re.split("«(.*?)»", template)
    choices = [lists.get(part, part).split("¦") if index % 2 else [part] for index, part in enumerate(parts)]
    for picked in itertools.product(*choices):
        text = "".join(picked)
        yield text if QUERY_START.match(text) else f"SELECT {text}"


def read_cases(folder: Path, group: str) -> list[Case]:
    lists = {"@zone": "UTC", "@ansi": "true"}
    cases: dict[tuple[str, str], Case] = {}
    for line in (folder / f"{group}.sql").read_text(encoding="utf-8").splitlines():
        if line.startswith("@"):
            name, _, value = line.partition(" = ")
            lists[name] = value
        elif line and not line.startswith("--"):
            zone = lists["@zone"]
            mode = {} if lists["@ansi"] == "true" else {"isAnsi": False}
            for sql in itertools.chain.from_iterable(expand(part, lists) for part in line.split(" ;; ")):
                cases[sql, zone] = {"group": group, "sql": sql} | ({} if zone == "UTC" else {"timeZone": zone}) | mode
    return list(cases.values())


def encode_float(value: float, is_single: bool) -> float | str:
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    shorter = (float(f"{value:.{digits}g}") for digits in range(1, 10))
    fitting = (one for one in shorter if abs(one) < 3.4028236e38 and struct.pack("f", one) == struct.pack("f", value))
    return next(fitting, value) if is_single else value


def encode(value: Any, kind: T.DataType) -> Any:
    """A value in the JSON encoding of the command line."""
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(kind, T.VariantType):
        return variant_text(value)
    if isinstance(kind, T.StructType):
        return {field.name: encode(item, field.dataType) for field, item in zip(kind.fields, value, strict=True)}
    if isinstance(kind, T.ArrayType):
        return [encode(item, kind.elementType) for item in value]
    if isinstance(kind, T.MapType):
        keys = (encode(key, kind.keyType) for key in value)
        names = (key if isinstance(key, str) else json.dumps(key, separators=(",", ":")) for key in keys)
        return {name: encode(item, kind.valueType) for name, item in zip(names, value.values(), strict=True)}
    if isinstance(value, float):
        return encode_float(value, isinstance(kind, T.FloatType))
    if isinstance(value, int):
        return value if abs(value) < 2**53 else str(value)
    if isinstance(value, decimal.Decimal):
        return f"{value:f}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(timespec="microseconds") + ("Z" if isinstance(kind, T.TimestampType) else "")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return base64.b64encode(value).decode()


def is_ordered(sql: str) -> bool:
    """Whether the outermost query has an ORDER BY."""
    while (outer := re.sub(r"\([^()]*\)", "", sql)) != sql:
        sql = outer
    return "ORDER BY" in sql.upper()


def rows_of(frame: DataFrame) -> list[list[Any]]:
    kinds = [field.dataType for field in frame.schema]
    is_interval = [kind.simpleString().startswith("interval") for kind in kinds]
    if any(is_interval):
        names = [f"c{index}" for index in range(len(kinds))]
        frame = frame.toDF(*names).select(
            *(F.col(name).cast("string") if as_text else name for name, as_text in zip(names, is_interval, strict=True))
        )
    return [[encode(value, kind) for value, kind in zip(row, kinds, strict=True)] for row in frame.collect()]


def answer(spark: SparkSession, case: Case) -> Case:
    spark.conf.set("spark.sql.session.timeZone", case.get("timeZone", "UTC"))
    spark.conf.set("spark.sql.ansi.enabled", case.get("isAnsi", True))
    try:
        frame = spark.sql(case["sql"])
        columns = [{"name": field.name, "type": field.dataType.simpleString()} for field in frame.schema]
        return case | {"columns": columns, "rows": rows_of(frame), "ordered": is_ordered(case["sql"])}
    except Exception as error:  # noqa: BLE001 - any error is an answer
        if not type(error).__module__.startswith(("pyspark", "py4j")):
            return case | {"unheld": repr(error)}
        named = re.search(r"\[([A-Z][A-Z0-9_]+)[\w.]*\]", str(error))
        return case | {"error": named.group(1) if named else "unnamed"}


def start_spark(setup: list[str]) -> SparkSession:
    os.environ["TZ"] = "UTC"
    time.tzset()
    builder = SparkSession.builder.master("local[1]")
    for key, value in {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.session.timeZone": "UTC",
    }.items():
        builder = builder.config(key, value)
    spark = builder.getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    for statement in setup:
        spark.sql(statement)
    return spark


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--out", type=Path, default=TESTS / "recordings")
    parser.add_argument("--sweep", type=Path)
    parser.add_argument("groups", nargs="*")
    arguments = parser.parse_args()
    setup = [text.strip() for text in (TESTS / "setup.sql").read_text(encoding="utf-8").split(";\n") if text.strip()]
    spark = start_spark(setup)
    for group in arguments.groups or sorted(path.stem for path in (TESTS / "queries").glob("*.sql")):
        path = (arguments.sweep or arguments.out) / f"{group}.json"
        old = json.loads(path.read_text(encoding="utf-8")) if path.exists() and not arguments.all else {"cases": []}
        known = {(case["sql"], case.get("timeZone")): case for case in old["cases"]}
        asked = read_cases(arguments.sweep or TESTS / "queries", group)
        answers = [known.get((case["sql"], case.get("timeZone"))) or answer(spark, case) for case in asked]
        cases = [case for case in answers if "unheld" not in case]
        if len(cases) < len(answers) and not arguments.sweep:
            raise RuntimeError(f"Python cannot hold these answers: {[case for case in answers if 'unheld' in case]}")
        head = json.dumps({"recordedOn": f"Spark {spark.version}", "setup": setup}, ensure_ascii=False)
        lines = ",\n".join(json.dumps(case, ensure_ascii=False, separators=(",", ":")) for case in cases)
        path.write_text(f'{head[:-1]}, "cases": [\n{lines}\n]}}\n', encoding="utf-8")
    spark.stop()


if __name__ == "__main__":
    main()
