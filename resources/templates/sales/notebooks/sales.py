# Databricks notebook source
# MAGIC %md
# MAGIC # Sales, in PySpark
# MAGIC The same pipeline as on the canvas, built from cells. Run them from the top. In a data-only workspace, try to wire it
# MAGIC yourself first.

# COMMAND ----------

import os

from pyspark.sql import functions as F

# Two queries that load the same files into one table would double its rows.
# So if the canvas has run its hops, these cells build their tables beside the others.
suffix = "_py" if os.path.exists("checkpoints/to_bronze/offsets") else ""
checkpoints = f"checkpoints/notebook{suffix}"

for schema in ("bronze", "silver", "gold"):
    spark.sql(f"CREATE SCHEMA IF NOT EXISTS {schema}")

# COMMAND ----------

# MAGIC %md
# MAGIC ## The tables
# MAGIC Declared first, so that they have their constraints and places, and silver can read itself.

# COMMAND ----------

tables = {
    "bronze.sales": """Id STRING NOT NULL, Item STRING, UnitPrice FLOAT, Amount INT, _rescued_data STRING,
        FileName STRING NOT NULL, LoadTime TIMESTAMP NOT NULL""",
    "silver.sales": """Id STRING NOT NULL, Item STRING, UnitPrice FLOAT, Amount INT, TotalPrice DOUBLE,
        SaleTime TIMESTAMP""",
    "gold.sales_by_item": "Item STRING, TotalSales DOUBLE, AverageSale DOUBLE",
    "gold.sales_by_date": "SaleDate DATE, TotalSales DOUBLE, AverageSale DOUBLE",
}
for name, columns in tables.items():
    location = "lake/" + name.replace(".", "/") + suffix
    spark.sql(f"CREATE TABLE IF NOT EXISTS {name}{suffix} ({columns}) USING DELTA LOCATION '{location}'")

# COMMAND ----------

# MAGIC %md
# MAGIC ## Bronze
# MAGIC A row of the wrong width is dropped. A value of the wrong type is rescued.

# COMMAND ----------

to_bronze = (
    spark.readStream.format("cloudFiles")
    .option("cloudFiles.format", "csv")
    .option("header", "true")
    .option("mode", "DROPMALFORMED")
    .option("rescuedDataColumn", "_rescued_data")
    .schema("Item STRING, UnitPrice FLOAT, Amount INT")
    .load("landing/sales")
    .select(
        F.expr("uuid()").alias("Id"),
        "Item",
        "UnitPrice",
        "Amount",
        "_rescued_data",
        F.col("_metadata.file_name").alias("FileName"),
        F.current_timestamp().alias("LoadTime"),
    )
    .writeStream.option("checkpointLocation", f"{checkpoints}/to_bronze")
    .toTable(f"bronze.sales{suffix}")
)
to_bronze.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Silver
# MAGIC The left join keeps only the ids that silver lacks, so a lost checkpoint doubles nothing.

# COMMAND ----------

written = spark.table(f"silver.sales{suffix}").select(F.col("Id").alias("WrittenId"))

to_silver = (
    spark.readStream.table(f"bronze.sales{suffix}")
    .join(written, F.col("Id") == F.col("WrittenId"), "left")
    .where(F.col("WrittenId").isNull())
    .select(
        "Id",
        "Item",
        "UnitPrice",
        "Amount",
        (F.col("UnitPrice").cast("double") * F.col("Amount")).alias("TotalPrice"),
        F.try_to_timestamp(F.substring("FileName", 1, 16), F.lit("yyyyMMdd'T'HHmmssX")).alias("SaleTime"),
    )
    .writeStream.option("checkpointLocation", f"{checkpoints}/to_silver")
    .toTable(f"silver.sales{suffix}")
)
to_silver.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Gold
# MAGIC Two streams read silver, each with a checkpoint of its own.

# COMMAND ----------

keys = {"item": F.col("Item"), "date": F.to_date("SaleTime").alias("SaleDate")}
for name, key in keys.items():
    to_gold = (
        spark.readStream.table(f"silver.sales{suffix}")
        .groupBy(key)
        .agg(F.sum("TotalPrice").alias("TotalSales"), F.avg("TotalPrice").alias("AverageSale"))
        .writeStream.outputMode("complete")
        .trigger(processingTime="10 seconds")
        .option("checkpointLocation", f"{checkpoints}/to_gold_by_{name}")
        .toTable(f"gold.sales_by_{name}{suffix}")
    )
    to_gold.processAllAvailable()

display(spark.table(f"gold.sales_by_item{suffix}"))

# COMMAND ----------

# MAGIC %md
# MAGIC ## More data
# MAGIC The streams are still running. Take the `#` off the next cell, and run it to land the next file.

# COMMAND ----------

# load_new_data()
