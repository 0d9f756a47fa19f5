# Runs after each program, so that the next finds the session as this one did.
for query in spark.streams.active:
    query.stop()
for row in sorted(spark.sql("show tables").collect(), key=lambda row: not row.isTemporary):
    spark.sql(f"drop {'view' if row.isTemporary else 'table'} {row.tableName}")
