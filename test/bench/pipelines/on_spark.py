"""A pipeline as an engineer would write it for Spark, or for Sail: on_spark.py spark|sail FOLDER [live].

Neither has Auto Loader, so both are given the schema and rescue nothing. A file stream fails on Sail,
so it runs the hops as batch jobs.
"""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.readwriter import DataFrameReader
from pyspark.sql.streaming.readwriter import DataStreamReader

ENROLLMENTS = """enroll_id STRING, enroll_timestamp BIGINT, student_id STRING, quantity BIGINT, total DOUBLE,
    courses ARRAY<STRUCT<course_id: STRING, discount_percent: BIGINT, subtotal: DOUBLE>>"""


def silver(spark: SparkSession, bronze: DataFrame, folder: str) -> DataFrame:
    students = spark.read.schema("student_id STRING, email STRING").json(f"{folder}/landing/students")
    time = F.from_unixtime("enroll_timestamp", "yyyy-MM-dd HH:mm:ss").cast("timestamp").alias("formatted_timestamp")
    return bronze.join(students, "student_id").where("quantity > 0").select("enroll_id", "quantity", "student_id", "email", time, "courses")


def gold(rows: DataFrame) -> DataFrame:
    day = F.date_trunc("DD", "formatted_timestamp").alias("day")
    return rows.groupBy("student_id", "email", day).agg(F.sum("quantity").alias("courses_counts"))


# Writes rows to the table of that name, in that output mode, and reads it back.
Hop = Callable[[DataFrame, str, str], DataFrame]


def school(spark: SparkSession, reader: DataFrameReader | DataStreamReader, hop: Hop, folder: str) -> None:
    files = reader.schema(ENROLLMENTS).json(f"{folder}/landing/enrollments").withColumn("arrival_time", F.current_timestamp())
    # Sail's batch job does without the file's name.
    bronze = hop(files.withColumn("source_file", F.input_file_name()) if files.isStreaming else files, "bronze", "append")
    hop(gold(hop(silver(spark, bronze, folder), "silver", "append")), "gold", "complete")


def sales(reader: DataFrameReader | DataStreamReader, hop: Hop, folder: str) -> None:
    given = json.loads(Path(folder, "sales.json").read_text())
    schema = ", ".join(f"{name} {kind}" for name, kind in given["types"].items())
    bronze = hop(reader.format(given["format"]).options(**given["options"]).schema(schema).load(f"{folder}/landing/sales"), "bronze", "append")
    hop(bronze.groupBy("shop").agg(F.sum(F.col("quantity") * F.col("price")).alias("total")), "gold", "complete")


def run_hops(spark: SparkSession, reader: DataFrameReader | DataStreamReader, hop: Hop, folder: str) -> None:
    if Path(folder, "sales.json").exists():
        sales(reader, hop, folder)
    else:
        school(spark, reader, hop, folder)


def run_on_spark(folder: str, is_live: bool) -> None:
    settings = {
        "spark.driver.extraClassPath": f"{os.environ['MILLPOND_DELTA_JARS']}/*",
        "spark.driver.host": "127.0.0.1",
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": str(os.cpu_count()),
        "spark.databricks.delta.snapshotPartitions": "1",
        "spark.ui.enabled": "false",
        "spark.log.level": "OFF",
    }
    spark = SparkSession.builder.master("local[*]").config(map=dict(settings)).getOrCreate()

    def hop(rows: DataFrame, name: str, mode: str) -> DataFrame:
        writer = rows.writeStream.format("delta").outputMode(mode).option("checkpointLocation", f"{folder}/out/_{name}")
        query = (writer if is_live else writer.trigger(availableNow=True)).start(f"{folder}/out/{name}")
        if is_live:
            query.processAllAvailable()
        else:
            query.awaitTermination()
        return spark.readStream.format("delta").load(f"{folder}/out/{name}")

    run_hops(spark, spark.readStream, hop, folder)
    if is_live:
        spark.streams.awaitAnyTermination()


def run_on_sail(folder: str) -> None:
    from pysail.spark import SparkConnectServer  # type: ignore[import-not-found, unused-ignore]

    server = SparkConnectServer("127.0.0.1", 0)
    server.start()
    spark = SparkSession.builder.remote(f"sc://127.0.0.1:{server.listening_address[1]}").getOrCreate()
    spark.conf.set("spark.sql.session.timeZone", "UTC")

    def hop(rows: DataFrame, name: str, _mode: str) -> DataFrame:
        rows.write.format("delta").save(f"{folder}/out/{name}")
        return spark.read.format("delta").load(f"{folder}/out/{name}")

    run_hops(spark, spark.read, hop, folder)
    spark.stop()
    server.stop()


if __name__ == "__main__":
    engine, root = sys.argv[1], str(Path(sys.argv[2]).resolve())
    if engine == "sail":
        run_on_sail(root)
    else:
        run_on_spark(root, "live" in sys.argv[3:])
