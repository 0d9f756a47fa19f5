# Databricks notebook source
# MAGIC %md
# MAGIC # Invoices, from landing to silver

# COMMAND ----------

class Bronze():
    def __init__(self):
        self.base_dir = "/FileStore/streaming_course"

    def getSchema(self):
        return """InvoiceNumber string, CreatedTime bigint, StoreID string, TotalAmount double,
                DeliveryAddress struct<City string, PinCode string>,
                InvoiceLineItems array<struct<ItemCode string, ItemPrice double, ItemQty bigint>>
            """

    def readInvoices(self):
        from pyspark.sql.functions import input_file_name
        return (spark.readStream
                    .format("json")
                    .schema(self.getSchema())
                    .option("cleanSource", "archive")
                    .option("sourceArchiveDir", f"{self.base_dir}/data/invoices_archive")
                    .load(f"{self.base_dir}/data/invoices")
                    .withColumn("InputFile", input_file_name())
                )

    def process(self):
        print("Starting bronze...", end="")
        query = (self.readInvoices().writeStream
                    .queryName("bronze-ingestion")
                    .option("checkpointLocation", f"{self.base_dir}/checkpoint/invoices_bz")
                    .outputMode("append")
                    .toTable("invoices_bz")
                )
        print("Done")
        return query

# COMMAND ----------

class Silver():
    def __init__(self):
        self.base_dir = "/FileStore/streaming_course"

    def explodeInvoices(self, invoices):
        return invoices.selectExpr("InvoiceNumber", "StoreID", "DeliveryAddress.City", "explode(InvoiceLineItems) as LineItem")

    def flattenInvoices(self, exploded):
        from pyspark.sql.functions import expr
        return (exploded.withColumn("ItemCode", expr("LineItem.ItemCode"))
                        .withColumn("TotalValue", expr("LineItem.ItemPrice * LineItem.ItemQty"))
                        .drop("LineItem")
                )

    def process(self):
        print("Starting silver...", end="")
        flat = self.flattenInvoices(self.explodeInvoices(spark.readStream.table("invoices_bz")))
        query = (flat.writeStream
                    .queryName("silver-processing")
                    .format("delta")
                    .option("checkpointLocation", f"{self.base_dir}/checkpoint/invoice_line_items")
                    .trigger(processingTime="500ms")
                    .toTable("invoice_line_items")
                )
        print("Done")
        return query
