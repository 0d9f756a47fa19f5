# Databricks notebook source
# MAGIC %md
# MAGIC # Heart rate, in PySpark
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
# MAGIC ## Bronze
# MAGIC Auto Loader takes each JSON field for a string, unless a hint says otherwise.

# COMMAND ----------

to_bronze = (
    spark.readStream.format("cloudFiles")
    .option("cloudFiles.format", "json")
    .option("cloudFiles.schemaHints", "time DOUBLE")
    .option("cloudFiles.schemaLocation", f"{checkpoints}/readings_schema")
    .load("landing/readings")
    .select("*", F.current_timestamp().alias("receipt_time"), F.input_file_name().alias("source_file"))
    .writeStream.option("checkpointLocation", f"{checkpoints}/to_bronze")
    .option("mergeSchema", "true")
    .toTable(f"bronze.readings{suffix}")
)
to_bronze.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Silver
# MAGIC Each reading gets its types and its patient. Impossible ones are dropped.

# COMMAND ----------

patients = spark.read.schema("mrn STRING, name STRING").option("header", "true").csv("landing/patients")

to_silver = (
    spark.readStream.table(f"bronze.readings{suffix}")
    .join(patients, "mrn")
    .select(
        F.col("device_id").cast("int").alias("device_id"),
        "mrn",
        "name",
        F.col("time").cast("timestamp").alias("time"),
        F.col("heartrate").cast("double").alias("heartrate"),
    )
    .where("heartrate > 0 AND heartrate < 300")
    .writeStream.option("checkpointLocation", f"{checkpoints}/to_silver")
    .toTable(f"silver.readings{suffix}")
)
to_silver.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Gold
# MAGIC `availableNow` takes what is there and stops. Run this cell again whenever gold should catch up.

# COMMAND ----------

(
    spark.readStream.table(f"silver.readings{suffix}")
    .where(F.year("time") == 2020)
    .groupBy("mrn", "name", F.date_trunc("DD", "time").alias("date"))
    .agg(F.avg("heartrate").alias("avg_heartrate"))
    .writeStream.outputMode("complete")
    .trigger(availableNow=True)
    .option("checkpointLocation", f"{checkpoints}/to_gold")
    .toTable(f"gold.daily_patient_avg{suffix}")
    .awaitTermination()
)
display(spark.table(f"gold.daily_patient_avg{suffix}").orderBy(F.desc("date"), "mrn").limit(10))

# COMMAND ----------

# MAGIC %md
# MAGIC ## More data
# MAGIC Bronze and silver are still running. Take the `#` off the next cell and run it, then run gold's cell again.

# COMMAND ----------

# load_new_data()
