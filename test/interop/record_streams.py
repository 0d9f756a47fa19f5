"""Records what real Spark does with the scenarios of test/streaming/spark-scenarios.ts.

    npx tsx test/streaming/spark-scenarios.ts | python test/interop/record_streams.py [LIMIT]

Each step lands its files and runs the query with an availableNow trigger on one checkpoint.
A scenario that is already recorded with the same pipeline and files is kept. At most LIMIT are run.
"""

import json
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from record_spark_sql import rows_of, start_spark

RECORDING = Path(__file__).resolve().parent.parent / "streaming" / "recordings.json"
STREAM = re.compile(r"STREAM (\w+)(?: WATERMARK (\w+) DELAY OF INTERVAL (\d+ \w+))?")
COUNTS = ["numRowsTotal", "numRowsUpdated", "numRowsRemoved", "numRowsDroppedByWatermark"]
Json = dict[str, Any]


def query_of(spark: SparkSession, root: Path, pipeline: Json) -> DataFrame:
    def load(name: str, is_stream: bool) -> DataFrame:
        zone = pipeline["zones"][name]
        reader = spark.readStream if is_stream else spark.read
        reader.format(zone["format"]).schema(zone["schema"]).options(**zone.get("options", {}))
        return reader.load(str(root / zone["path"]))

    def as_view(match: re.Match[str]) -> str:
        name, column, delay = match.groups()
        frame = load(name, True)
        (frame.withWatermark(column, delay) if column else frame).createOrReplaceTempView(name)
        return str(name)

    stream = pipeline["streams"]["subject"]
    if "labels" in pipeline["zones"]:
        load("labels", False).createOrReplaceTempView("labels")
    frame = spark.sql(STREAM.sub(as_view, stream["sql"]))
    duplicates = stream.get("dropDuplicates")
    if duplicates is None:
        return frame
    drop = frame.dropDuplicatesWithinWatermark if duplicates.get("withinWatermark") else frame.dropDuplicates
    return drop(duplicates["columns"])


def figures_of(progress: Json) -> Json:
    return {
        "batchId": progress["batchId"],
        "numInputRows": progress["numInputRows"],
        "watermark": progress.get("eventTime", {}).get("watermark"),
        "state": [[operator["operatorName"], *(operator[key] for key in COUNTS)] for operator in progress["stateOperators"]],
    }


def record(spark: SparkSession, root: Path, scenario: Json) -> Json:
    stream = scenario["pipeline"]["streams"]["subject"]
    table: list[list[Any]] = []

    def write(batch: DataFrame, _batch_id: int) -> None:
        rows = rows_of(batch)
        if stream["outputMode"] == "complete":
            table.clear()
        elif "keys" in scenario:
            positions = [batch.columns.index(key) for key in scenario["keys"]]
            replaced = [[row[at] for at in positions] for row in rows]
            table[:] = [row for row in table if [row[at] for at in positions] not in replaced]
        table.extend(rows)

    steps = []
    for number, step in enumerate(scenario["steps"]):
        for zone, files in step["land"].items():
            for order, (name, text) in enumerate(files.items()):
                path = root / "landing" / zone / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text)
                os.utime(path, (1e9 + number * 10 + order,) * 2)
        try:
            frame = query_of(spark, root, scenario["pipeline"])
            writer = frame.writeStream.outputMode(stream["outputMode"]).foreachBatch(write)
            writer = writer.trigger(once=True) if "trigger" in stream else writer.trigger(availableNow=True)
            query = writer.option("checkpointLocation", str(root / "checkpoint")).start()
            query.awaitTermination()
        except PySparkException as error:
            steps.append(step | {"refused": True, "error": error.getCondition()})
            break
        columns = [{"name": field.name, "type": field.dataType.simpleString()} for field in frame.schema]
        batches = [json.loads(progress.json) for progress in query.recentProgress]
        figures = [figures_of(batch) for batch in batches if "addBatch" in batch["durationMs"]]
        steps.append(step | {"expect": {"columns": columns, "rows": list(table)}, "progress": figures})
    return scenario | {"steps": steps}


def inputs_of(scenario: Json) -> str:
    return json.dumps([scenario["name"], scenario["pipeline"], scenario["steps"][0]["land"]])


def main() -> None:
    limit = int(sys.argv[1]) if len(sys.argv) > 1 else sys.maxsize
    known = {inputs_of(one): one for one in json.loads(RECORDING.read_text())["scenarios"]} if RECORDING.exists() else {}
    wanted = json.load(sys.stdin)
    missing = [scenario for scenario in wanted if inputs_of(scenario) not in known]
    # With it on, Spark's numInputRows leaves out the rows that its JSON parser filters.
    spark = start_spark(["SET spark.sql.json.filterPushdown.enabled = false"])
    for scenario in missing[:limit]:
        with tempfile.TemporaryDirectory() as root:
            known[inputs_of(scenario)] = record(spark, Path(root), scenario)
    lines = ",\n".join(json.dumps(known[inputs_of(one)], separators=(",", ":")) for one in wanted if inputs_of(one) in known)
    RECORDING.write_text(f'{{"recordedOn":"Spark {spark.version}, ANSI mode, UTC","scenarios":[\n{lines}\n]}}\n')
    print(f"{max(0, len(missing) - limit)} scenarios are left to record.")


if __name__ == "__main__":
    main()
