# Databricks notebook source
# MAGIC %md
# MAGIC # Clicks, in PySpark
# MAGIC The same pipeline as on the canvas, built from cells. Run them from the top. In a data-only workspace, try to wire it
# MAGIC yourself first.

# COMMAND ----------

import os

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

# Two queries that load the same files into one table would double its rows.
# So if the canvas has run its hops, these cells build their tables beside the others.
suffix = "_py" if os.path.exists("checkpoints/load_clicks/offsets") else ""
checkpoints = f"checkpoints/notebook{suffix}"

for schema in ("bronze", "silver", "gold"):
    spark.sql(f"CREATE SCHEMA IF NOT EXISTS {schema}")

# COMMAND ----------

def write(rows: DataFrame, name: str, table: str) -> None:
    """Starts a stream in append mode, and waits until it has caught up."""
    query = rows.writeStream.option("checkpointLocation", f"{checkpoints}/{name}").toTable(table + suffix)
    query.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Bronze

# COMMAND ----------

click_schema = "click_id STRING, user_id STRING, page STRING, ad_id STRING, ts TIMESTAMP"
impression_schema = "impression_id STRING, user_id STRING, ad_id STRING, shown_at TIMESTAMP"

write(spark.readStream.schema(click_schema).json("landing/clicks"), "load_clicks", "bronze.clicks")
write(spark.readStream.schema(impression_schema).json("landing/impressions"), "load_impressions", "bronze.impressions")

# COMMAND ----------

# MAGIC %md
# MAGIC ## Duplicates
# MAGIC With the event time among its keys, a click is forgotten once the watermark has passed it.

# COMMAND ----------

once = spark.readStream.table(f"bronze.clicks{suffix}").withWatermark("ts", "1 hour").dropDuplicates(["click_id", "ts"])
write(once, "drop_duplicates", "silver.clicks")

clicks = spark.readStream.table(f"silver.clicks{suffix}").withWatermark("ts", "10 minutes")

# COMMAND ----------

# MAGIC %md
# MAGIC ## Windows and sessions
# MAGIC Each is written once, when the watermark passes its end.

# COMMAND ----------

page_views = (
    clicks.groupBy(F.window("ts", "5 minutes"), "page")
    .agg(F.count("*").alias("views"))
    .select(F.col("window.start").alias("window_start"), F.col("window.end").alias("window_end"), "page", "views")
)
write(page_views, "count_views", "gold.page_views")

sessions = (
    clicks.groupBy("user_id", F.session_window("ts", "5 minutes"))
    .agg(F.count("*").alias("views"))
    .select(
        "user_id",
        F.col("session_window.start").alias("session_start"),
        F.col("session_window.end").alias("session_end"),
        "views",
    )
)
write(sessions, "find_sessions", "gold.sessions")
display(spark.table(f"gold.page_views{suffix}").orderBy("window_start", "page"))

# COMMAND ----------

# MAGIC %md
# MAGIC ## A join of two streams
# MAGIC The time bound tells Spark when a waiting row can no longer find a match.

# COMMAND ----------

impressions = spark.readStream.table(f"bronze.impressions{suffix}").withWatermark("shown_at", "10 minutes")

is_match = F.expr("""
    c.user_id = i.user_id AND c.ad_id = i.ad_id
    AND c.ts >= i.shown_at AND c.ts <= i.shown_at + INTERVAL 2 MINUTES
""")
ad_clicks = (
    clicks.alias("c")
    .join(impressions.alias("i"), is_match)
    .select("c.click_id", "i.impression_id", "c.user_id", "c.ad_id", "i.shown_at", "c.ts")
)
write(ad_clicks, "match_ads", "gold.ad_clicks")

# COMMAND ----------

# MAGIC %md
# MAGIC ## More data
# MAGIC The streams are still running. Take the `#` off the next cell, and run it to land the next file.

# COMMAND ----------

# load_new_data()
