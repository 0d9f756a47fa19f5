# Runs before each program, on Spark and on Millpond. `D` is a folder of the program's own.
import datetime as dt
import json
import os
from decimal import Decimal

from delta.tables import DeltaTable
from pyspark.sql import Row, Window
from pyspark.sql import functions as F
from pyspark.sql.functions import col, expr, lit, when
from pyspark.sql.types import *


def describe_error(error):
    condition = error.getCondition() if hasattr(error, "getCondition") else None
    print("error:", type(error).__name__, (condition or "").split(".")[0])


def fails(action):
    try:
        action()
        print("no error")
    except Exception as error:
        describe_error(error)


def put(name, text):
    os.makedirs(os.path.dirname(f"{D}/{name}"), exist_ok=True)
    with open(f"{D}/.draft", "w", encoding="utf-8") as file:
        file.write(text)
    os.rename(f"{D}/.draft", f"{D}/{name}")


def land(name, *records):
    put(name, "".join(json.dumps(record) + "\n" for record in records))


def tell(frame, *order):
    frame.printSchema()
    (frame.orderBy(*order) if order else frame).show(truncate=False)


def people():
    rows = [
        (1, "Ada", "eng", 120.5, 36, None),
        (2, "Bo", "eng", 99.0, None, 1),
        (3, "Cy", "ops", None, 51, 1),
        (4, "Dee", None, 70.25, 28, 3),
        (5, "Eli", "ops", 70.25, 44, 3),
    ]
    return spark.createDataFrame(rows, "id int, name string, dept string, pay double, age int, boss int")


def depts():
    return spark.createDataFrame([("eng", "Engineering", 3), ("ops", "Operations", 1), ("law", "Legal", 2)], ["dept", "title", "floor"])


def orders():
    rows = [
        (1, ("Oslo", "0150"), [("pen", 2, 1.5), ("ink", 1, 4.0)], {"gift": "yes"}),
        (2, ("Rome", None), [], {}),
        (3, None, None, None),
    ]
    kinds = "id int, address struct<city:string,zip:string>, items array<struct<sku:string,n:int,price:double>>, tags map<string,string>"
    return spark.createDataFrame(rows, kinds)


def events():
    return spark.readStream.schema("id int, k string, t timestamp, v int").json(f"{D}/in")


def event(id, k, time, v=1):
    return {"id": id, "k": k, "t": f"2024-03-01 {time}:00", "v": v}


def drain(frame, mode="append", name="out"):
    """Loads what has landed into the Delta table at `name`, and reads that."""
    writer = frame.writeStream.format("delta").outputMode(mode).option("checkpointLocation", f"{D}/{name}_checkpoint")
    writer.trigger(availableNow=True).start(f"{D}/{name}").awaitTermination()
    return spark.read.format("delta").load(f"{D}/{name}")
