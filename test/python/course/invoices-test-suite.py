# Databricks notebook source
# MAGIC %run ./invoices

# COMMAND ----------

class MedallionTestSuite():
    def __init__(self):
        self.base_dir = "/FileStore/streaming_course"

    def cleanTests(self):
        spark.sql("drop table if exists invoices_bz")
        spark.sql("drop table if exists invoice_line_items")
        for folder in ["/user/hive/warehouse/invoices_bz", f"{self.base_dir}/checkpoint", f"{self.base_dir}/data"]:
            dbutils.fs.rm(folder, True)
        dbutils.fs.mkdirs(f"{self.base_dir}/data/invoices")
        dbutils.fs.mkdirs(f"{self.base_dir}/data/invoices_archive")

    def ingestData(self, number):
        dbutils.fs.cp(f"{self.base_dir}/datasets/invoices_{number}.json", f"{self.base_dir}/data/invoices/")

    def assertResult(self, expected):
        actual = spark.sql("select count(*) from invoice_line_items").collect()[0][0]
        assert expected == actual, f"Test failed! The count is {actual}"

    def runTests(self):
        self.cleanTests()
        queries = [Bronze().process(), Silver().process()]
        for number, expected in [(1, 1), (2, 5), (3, 14)]:
            self.ingestData(number)
            for query in queries:
                query.processAllAvailable()
            self.assertResult(expected)
        for query in queries:
            query.stop()
        archive = f"{self.base_dir}/data/invoices_archive/{self.base_dir}/data/invoices"
        print([file.name for file in dbutils.fs.ls(archive)])

# COMMAND ----------

import json
for n in (1, 2, 3):
    items = [{"ItemCode": str(i), "ItemPrice": 1.5, "ItemQty": 2} for i in range(n)]
    rows = [{"InvoiceNumber": f"{n}-{i}", "DeliveryAddress": {"City": "Oslo"}, "InvoiceLineItems": items} for i in range(n)]
    dbutils.fs.put(f"/FileStore/streaming_course/datasets/invoices_{n}.json", "\n".join(map(json.dumps, rows)), True)

MedallionTestSuite().runTests()
MedallionTestSuite().runTests()

# COMMAND ----------

# MAGIC %sql
# MAGIC SELECT City, sum(TotalValue) AS total FROM invoice_line_items GROUP BY City
