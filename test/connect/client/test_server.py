import datetime as dt
import json
import os
import subprocess
import sys
import threading
from decimal import Decimal

import grpc
import pandas as pd
import pyarrow as pa
import pytest
from conftest import eventually
from pyspark import errors
from pyspark.sql import Row
from pyspark.sql import functions as F
from pyspark.sql.connect import proto


@pytest.mark.parametrize("metadata", [[], [("authorization", "Bearer wrong")], [("authorization", "Bearer")]])
def test_a_call_without_the_token_gets_nothing(server, metadata):
    with grpc.insecure_channel(server.url.split("/")[2]) as channel:
        for method in proto.base_pb2.DESCRIPTOR.services_by_name["SparkConnectService"].methods:
            call = channel.unary_unary(f"/spark.connect.SparkConnectService/{method.name}")
            with pytest.raises(grpc.RpcError) as refusal:
                call(b"", metadata=metadata, timeout=30)
            assert refusal.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_it_listens_only_on_loopback(server):
    listing = ["lsof", "-a", "-p", str(server.process.pid), "-i", "-sTCP:LISTEN", "-nP", "-Fn"]
    names = [line[1:] for line in subprocess.check_output(listing, text=True).split() if line.startswith("n")]
    assert names
    assert {name.rpartition(":")[0] for name in names} <= {"127.0.0.1", "[::1]"}


def test_a_bad_or_huge_message_is_refused(server, spark):
    token = [("authorization", f"Bearer {server.url.partition('token=')[2]}")]
    with grpc.insecure_channel(server.url.split("/")[2]) as channel:
        call = channel.unary_unary("/spark.connect.SparkConnectService/AnalyzePlan")
        for message, why in ((b"\xff\xff\xff", "CONNECT_INVALID_PLAN"), (bytes((128 << 20) + 1), "larger than max")):
            with pytest.raises(grpc.RpcError, match=why):
                call(message, metadata=token)
    assert spark.range(2).count() == 2


def test_what_only_a_newer_client_can_ask_is_refused(spark):
    plan = spark.range(2)._plan.to_proto(spark.client)
    # A flag in field 99, which Spark 4.1's Range lacks.
    plan.root.range.MergeFromString(b"\x98\x06\x01")
    with pytest.raises(errors.UnsupportedOperationException, match="part of Range that Spark 4.1 does not have"):
        spark.client.to_table(plan, {})


def test_a_clone_is_refused_with_the_way_on(spark):
    with pytest.raises(grpc.RpcError, match=r"NOT_SUPPORTED_YET.*cloneSession.*\nFix: Make another") as refusal:
        spark.cloneSession()
    assert refusal.value.code() == grpc.StatusCode.UNIMPLEMENTED


def test_only_the_workspace_is_reached(spark, tmp_path):
    (tmp_path / "private.csv").write_text("a\n")
    with pytest.raises(errors.AnalysisException, match="PATH_NOT_ALLOWED"):
        spark.read.csv(str(tmp_path / "private.csv")).collect()
    with pytest.raises(errors.AnalysisException, match="PATH_NOT_ALLOWED"):
        spark.range(1).write.parquet(str(tmp_path / "out"))
    assert os.listdir(tmp_path) == ["private.csv"]


def test_values_go_both_ways(spark):
    kinds = """a tinyint, b float, c decimal(5,2), d binary, e date, f timestamp, g timestamp_ntz, h void,
        i interval day to second, j map<int,array<string>>, k struct<x:int,y:interval day to second>, l boolean"""
    day, time = dt.timedelta(days=-1, microseconds=3), dt.datetime.fromisoformat("2024-03-01 10:00:00.000123")
    full = (1, 1.5, Decimal("1.50"), b"\0", dt.date(1, 2, 3), time, time, None, day, {1: ["é", None]}, (1, day), True)
    frame = spark.createDataFrame([full, (None,) * 12], kinds)
    assert list(map(tuple, frame.collect())) == [full, (None,) * 12]
    assert frame.limit(0).toArrow().schema == frame.toArrow().schema
    assert spark.createDataFrame(frame.toArrow()).collect() == frame.collect()
    assert tuple(spark.sql("SELECT 1 AS a, 'x' AS a").first()) == (1, "x")
    assert tuple(spark.createDataFrame(pa.table([[1], ["x"]], ["a", "a"])).first()) == (1, "x")
    table = pd.DataFrame({"n": [1.5, None], "s": ["a", None], "t": pd.to_datetime(["2020-01-01", None])})
    pd.testing.assert_frame_equal(spark.createDataFrame(table).toPandas(), table)


def test_a_long_result_comes_whole_and_in_order(spark):
    found = spark.range(200_000).select("id", F.col("id").cast("string")).toArrow()
    assert found.column(0).num_chunks > 2
    assert found.column(0).to_pylist() == list(range(200_000))
    assert len(spark.sql("SELECT repeat('x', 40000000)").first()[0]) == 40_000_000


def test_errors_are_pysparks_own(spark):
    with pytest.raises(errors.ArithmeticException) as raised:
        spark.sql("SELECT 1 / 0").collect()
    assert raised.value.getCondition() == "DIVIDE_BY_ZERO"
    with pytest.raises(errors.SparkRuntimeException, match="é{9000}\nFix: "):
        spark.range(1).select(F.raise_error(F.lit("é" * 9000))).collect()
    with pytest.raises(errors.UnsupportedOperationException, match="bucketBy"):
        spark.range(1).write.bucketBy(2, "id").saveAsTable("buckets")
    for text in ("NaN", "-Infinity"):
        with pytest.raises(errors.IllegalArgumentException, match=f"A decimal cannot be {text}"):
            spark.range(1).select(F.lit(Decimal(text))).collect()


def test_an_interrupt_stops_only_what_it_names(spark):
    failures = []

    def count_for_ever():
        spark.addTag("long")
        with pytest.raises(errors.PySparkException) as raised:
            spark.range(10**15).selectExpr("max(hash(id))").collect()
        failures.append(raised.value.getCondition())

    thread = threading.Thread(target=count_for_ever)
    thread.start()
    assert spark.interruptTag("other") == []
    eventually(lambda: spark.interruptTag("long"))
    thread.join()
    assert failures == ["OPERATION_CANCELED"]


def test_sessions_are_apart(server, spark):
    spark.range(1).createOrReplaceTempView("mine")
    other = server.session()
    assert not other.catalog.tableExists("mine")
    other.stop()
    assert spark.catalog.tableExists("mine")


def test_a_subquery_reads_the_outer_frame(spark):
    outer = spark.range(4).toDF("n")
    inner = spark.range(2).where(F.col("id") * 2 == F.col("n").outer())
    assert outer.where(inner.exists()).orderBy("n").collect() == [Row(n=0), Row(n=2)]


def test_a_split_has_each_row_once(spark):
    parts = spark.range(1000).distinct().randomSplit([1.0, 2.0], 7)
    assert sorted(row.id for part in parts for row in part.collect()) == list(range(1000))


def test_a_pipeline_runs_from_sparks_own_command(server, spark, folder):
    (folder / "sources").mkdir()
    (folder / "sources/totals.sql").write_text("CREATE MATERIALIZED VIEW totals AS SELECT sum(id) AS total FROM kept")
    (folder / "sources/raw.py").write_text(f"""
from pyspark import pipelines as dp
from pyspark.sql import SparkSession
spark = SparkSession.active()

@dp.temporary_view
def kept():
    return spark.read.table("raw").where("id > 0")

@dp.table(comment="As landed")
def raw():
    return spark.readStream.format("cloudFiles").option("cloudFiles.format", "json").schema("id INT").load("{folder}/in")
""")
    spec = {
        "name": "p",
        "storage": "file:///p",
        "database": "piped",
        "libraries": [{"glob": {"include": "sources/**"}}],
    }
    (folder / "spark-pipeline.yml").write_text(json.dumps(spec))
    command = [sys.executable, "-m", "pyspark.pipelines.cli", "run"]
    for number, total in ((1, 1), (2, 3)):
        (folder / f"in/{number}.json").write_text(json.dumps({"id": number}) + "\n")
        printed = subprocess.check_output(command, cwd=folder, env=os.environ | {"SPARK_REMOTE": server.url}, text=True)
        assert "Run is COMPLETED" in printed
        assert spark.table("piped.totals").collect() == [Row(total=total)]


def test_a_direction_is_refused_outside_a_sort_key(spark):
    rows, down = spark.range(3), F.desc("id")
    assert [row.id for row in rows.repartitionByRange(2, down).collect()] == [2, 1, 0]
    for misuse in (rows.select(down), rows.agg(F.collect_list(down)), rows.orderBy(down + 1)):
        with pytest.raises(errors.AnalysisException, match="last step of a sort key"):
            misuse.collect()
