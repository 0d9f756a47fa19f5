import os
import sys
from collections.abc import Iterator

import pandas as pd
import pytest
from pyspark import errors
from pyspark.sql import Row, Window
from pyspark.sql import functions as F


@pytest.fixture
def scores(spark):
    return spark.createDataFrame([("a", 1.0), ("b", 2.0), ("a", 3.0), (None, 5.0)], "k string, v double")


def rows(frame):
    return sorted(map(tuple, frame.collect()), key=repr)


def test_functions_of_columns(spark, scores):
    @F.pandas_udf("double")
    def plus(left: pd.Series, right: pd.Series) -> pd.Series:
        return left + right

    @F.pandas_udf("long")
    def numbered(batches: Iterator[pd.Series]) -> Iterator[pd.Series]:
        for number, batch in enumerate(batches):
            yield batch * 0 + number

    @F.pandas_udf("hour int, later timestamp")
    def parts(times: pd.Series) -> pd.DataFrame:
        return pd.DataFrame({"later": times + pd.Timedelta(hours=1), "hour": times.dt.hour})

    assert [row[0] for row in scores.select(plus("v", right=F.lit(1.0))).collect()] == [2, 3, 4, 6]
    assert rows(spark.range(25_000).groupBy(numbered("id")).count()) == [(0, 10_000), (1, 10_000), (2, 5000)]
    spark.udf.register("parts", parts)
    found = spark.sql("SELECT p.hour, string(p.later) FROM (SELECT parts(TIMESTAMP '2024-03-01 10:00') AS p)")
    assert rows(found) == [(10, "2024-03-01 11:00:00")]


def test_an_aggregate_of_groups_and_of_windows(scores):
    @F.pandas_udf("double")
    def middle(values: pd.Series) -> float:
        return values.median()

    grouped = scores.groupBy("k").agg(middle("v"))
    assert grouped.columns == ["k", "middle(v)"]
    assert rows(grouped) == [("a", 2.0), ("b", 2.0), (None, 5.0)]
    window = Window.partitionBy("k").orderBy("v")
    assert rows(scores.where("k = 'a'").select("v", middle("v").over(window))) == [(1.0, 1.0), (3.0, 2.0)]


def test_functions_of_tables(spark, scores):
    thrice = spark.range(25_000).mapInPandas(lambda parts: (one.loc[one.index.repeat(3)] for one in parts), "id long")
    assert thrice.toPandas()["id"].tolist() == [number // 3 for number in range(75_000)]
    # The filter must not reach the function's input.
    counted = scores.mapInPandas(lambda parts: (one.assign(v=len(one)) for one in parts), scores.schema)
    assert rows(counted.where("k = 'b'")) == [("b", 4.0)]
    centred = scores.groupBy("k").applyInPandas(lambda group: group.assign(v=group.v - group.v.mean()), scores.schema)
    assert rows(centred) == [("a", -1.0), ("a", 1.0), ("b", 0.0), (None, 0.0)]
    sizes = spark.range(25_000).groupBy(F.col("id") % 2)
    assert rows(sizes.applyInPandas(lambda key, group: pd.DataFrame([(*key, len(group))]), "k long, n int")) == [
        (0, 12_500),
        (1, 12_500),
    ]
    both = scores.groupBy("k").cogroup(spark.createDataFrame([("a", 1), ("z", 2)], "key string, n int").groupBy("key"))
    paired = both.applyInPandas(lambda key, a, b: pd.DataFrame([(*key, len(a), len(b))]), "k string, a int, b int")
    assert rows(paired) == [("a", 2, 1), ("b", 1, 0), ("z", 0, 1), (None, 1, 0)]
    assert rows(scores.mapInArrow(lambda batches: (one[:1] for one in batches), scores.schema)) == [("a", 1.0)]
    assert rows(scores.limit(0).groupBy("k").applyInPandas(lambda group: group, scores.schema)) == []


def test_product_collation_and_the_pandas_api(spark):
    numbers = spark.createDataFrame([(2,), (None,), (-3,)], "n int")
    assert rows(numbers.agg(F.product("n"))) == [(-6.0,)]
    assert rows(numbers.limit(1).select(F.collation(F.lit("a")))) == [("SYSTEM.BUILTIN.UTF8_BINARY",)]
    assert list(numbers.pandas_api().to_pandas().index) == [0, 1, 2]


def test_foreach_sees_every_row(scores, folder):
    scores.foreach(lambda row: (folder / "in" / f"row {row.v}").touch())
    scores.foreachPartition(lambda part: (folder / "in" / f"all {len(list(part))}").touch())
    assert sorted(os.listdir(folder / "in")) == ["all 4", "row 1.0", "row 2.0", "row 3.0", "row 5.0"]


@pytest.mark.parametrize(
    ("function", "why"),
    [
        (lambda values: values / 2, "PYTHON_FUNCTION_WRONG_TYPE"),
        (lambda values: (values / 2).astype(object), "PYTHON_FUNCTION_WRONG_TYPE"),
        (lambda values: values + 2**40, "PYTHON_FUNCTION_WRONG_TYPE"),
        (lambda values: values[1:], "gave 2 values for 3 rows"),
        (lambda values: values.missing, "AttributeError"),
    ],
)
def test_a_result_that_does_not_fit_is_an_error(spark, function, why):
    with pytest.raises(errors.PythonException, match=why):
        spark.range(3).select(F.pandas_udf(function, "int")("id")).collect()


def test_a_function_that_raises_or_dies_writes_nothing(spark):
    spark.range(1).write.saveAsTable("untouched")
    for function, why in ((lambda n: 1 // (n - 2), 'The row is {"id":2}'), (lambda n: os._exit(1), "has ended")):
        with pytest.raises(errors.PythonException, match=why):
            spark.range(3).select(F.udf(function, "long")("id").alias("id")).write.insertInto("untouched")
    assert spark.table("untouched").select(F.udf(str)("id").alias("id")).collect() == [Row(id="0")]


def test_an_uploaded_module_can_be_imported(spark, tmp_path):
    (tmp_path / "uploaded.py").write_text("WORD = 'here'")
    spark.addArtifact(str(tmp_path / "uploaded.py"), pyfile=True)
    assert spark.range(1).select(F.udf(lambda: __import__("uploaded").WORD)()).first()[0] == "here"


def test_a_wrong_or_missing_python_says_what_to_install(server, spark, tmp_path, monkeypatch):
    bare = tmp_path / "bare"
    bare.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
    bare.chmod(0o755)
    for program, why in ((tmp_path / "absent", "There is no Python"), (bare, "cannot load PySpark")):
        other = server.session()
        other.conf.set("spark.sql.execution.pyspark.python", str(program))
        with pytest.raises(errors.PySparkException, match=f"(?s){why}.*pip install pyspark-client"):
            other.range(1).select(F.udf(str)("id")).collect()
        other.stop()
    call = F.udf(str)("id")
    monkeypatch.setattr(call._expr._function, "_python_ver", "3.9")
    with pytest.raises(errors.PySparkException, match="(?s)is from Python 3.9.*pip install pyspark-client"):
        spark.range(1).select(call).collect()
