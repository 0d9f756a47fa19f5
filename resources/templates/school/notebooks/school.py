# Databricks notebook source
# MAGIC %md
# MAGIC # School, in PySpark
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
# MAGIC Auto Loader infers the columns, and each row notes when and where it came from.

# COMMAND ----------

to_bronze = (
    spark.readStream.format("cloudFiles")
    .option("cloudFiles.format", "json")
    .option("cloudFiles.inferColumnTypes", "true")
    .option("cloudFiles.schemaLocation", f"{checkpoints}/enrollments_schema")
    .load("landing/enrollments")
    .select("*", F.current_timestamp().alias("arrival_time"), F.input_file_name().alias("source_file"))
    .writeStream.option("checkpointLocation", f"{checkpoints}/to_bronze")
    .option("mergeSchema", "true")
    .toTable(f"bronze.enrollments{suffix}")
)
to_bronze.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Silver
# MAGIC A stream-static join adds the student, and cancelled enrollments are dropped.

# COMMAND ----------

students = spark.read.schema("student_id STRING, email STRING, gpa DOUBLE, profile STRING").json("landing/students")

to_silver = (
    spark.readStream.table(f"bronze.enrollments{suffix}")
    .where("quantity > 0")
    .withColumn("formatted_timestamp", F.from_unixtime("enroll_timestamp", "yyyy-MM-dd HH:mm:ss").cast("timestamp"))
    .join(students, "student_id")
    .select("enroll_id", "quantity", "student_id", "email", "formatted_timestamp", "courses")
    .writeStream.option("checkpointLocation", f"{checkpoints}/to_silver")
    .toTable(f"silver.enrollments{suffix}")
)
to_silver.processAllAvailable()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Gold
# MAGIC An aggregate without a watermark is never final, so it is written whole, in complete mode.

# COMMAND ----------

to_gold = (
    spark.readStream.table(f"silver.enrollments{suffix}")
    .groupBy("student_id", "email", F.date_trunc("DD", "formatted_timestamp").alias("day"))
    .agg(F.sum("quantity").alias("courses_counts"))
    .writeStream.outputMode("complete")
    .trigger(processingTime="2 seconds")
    .option("checkpointLocation", f"{checkpoints}/to_gold")
    .toTable(f"gold.daily_student_courses{suffix}")
)
to_gold.processAllAvailable()
display(spark.table(f"gold.daily_student_courses{suffix}").orderBy(F.desc("courses_counts")).limit(10))

# COMMAND ----------

# MAGIC %md
# MAGIC ## A table as a stream
# MAGIC Each `INSERT INTO courses` updates these counts.

# COMMAND ----------

count_courses = (
    spark.readStream.table("courses")
    .groupBy("instructor")
    .agg(F.count("course_id").alias("total_courses"))
    .writeStream.outputMode("complete")
    .option("checkpointLocation", f"{checkpoints}/count_courses")
    .toTable(f"instructor_counts{suffix}")
)
count_courses.processAllAvailable()
display(spark.table(f"instructor_counts{suffix}"))

# COMMAND ----------

# MAGIC %md
# MAGIC ## More data
# MAGIC The streams are still running. Take the `#` off the next cell, and run it to land the next file.

# COMMAND ----------

# load_new_data()
