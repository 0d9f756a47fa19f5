# Databricks notebook source
# MAGIC %md
# MAGIC # Invoices, in PySpark
# MAGIC The same pipeline as on the canvas, built from cells. Run them from the top. In a data-only workspace, try to wire it
# MAGIC yourself first.

# COMMAND ----------

import json
import os

from pyspark.sql import functions as F

# Two queries that load the same files into one table would double its rows.
# So if the canvas has run its hops, these cells build their tables beside the others.
suffix = "_py" if os.path.exists("checkpoints/bronze_ingestion/offsets") else ""
checkpoints = f"checkpoints/notebook{suffix}"

for schema in ("bronze", "silver"):
    spark.sql(f"CREATE SCHEMA IF NOT EXISTS {schema}")

# COMMAND ----------

# MAGIC %md
# MAGIC ## Bronze
# MAGIC `cleanSource` moves each file to the archive once it is loaded. That would take it from any other reader, so it is
# MAGIC left off while the canvas has hops of its own.

# COMMAND ----------

with open("pipeline.json") as file:
    is_only_reader = not json.load(file)["streams"]

invoice_schema = """
    InvoiceNumber STRING, CreatedTime BIGINT, StoreID STRING, PaymentMethod STRING, DeliveryType STRING,
    DeliveryAddress STRUCT<City: STRING, State: STRING, PinCode: STRING>, NumberOfItems BIGINT, TotalAmount DOUBLE,
    InvoiceLineItems ARRAY<STRUCT<
        ItemCode: STRING, ItemDescription: STRING, ItemPrice: DOUBLE, ItemQty: BIGINT, TotalValue: DOUBLE>>
"""

bronze = (
    spark.readStream.format("json")
    .schema(invoice_schema)
    .option("cleanSource", "archive" if is_only_reader else "off")
    .option("sourceArchiveDir", "archive")
    .load("landing/invoices")
    .writeStream.queryName("bronze_ingestion")
    .option("checkpointLocation", f"{checkpoints}/bronze_ingestion")
    .toTable(f"bronze.invoices{suffix}")
)
bronze.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Silver
# MAGIC The second stream reads what the first writes. `explode` makes a row of each line item.

# COMMAND ----------

silver = (
    spark.readStream.table(f"bronze.invoices{suffix}")
    .withColumn("LineItem", F.explode("InvoiceLineItems"))
    .select(
        "InvoiceNumber", "CreatedTime", "StoreID", "PaymentMethod", "DeliveryType", "DeliveryAddress.*", "LineItem.*"
    )
    .writeStream.queryName("silver_processing")
    .option("checkpointLocation", f"{checkpoints}/silver_processing")
    .toTable(f"silver.invoice_line_items{suffix}")
)
silver.processAllAvailable()

for query in spark.streams.active:
    print(query.name, query.status["message"])
display(spark.table(f"silver.invoice_line_items{suffix}").limit(10))

# COMMAND ----------

# MAGIC %md
# MAGIC ## More data
# MAGIC The streams are still running. Take the `#` off the next cell, and run it to land the next file.

# COMMAND ----------

# load_new_data()
