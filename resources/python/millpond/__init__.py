"""What Millpond's pyspark, delta and dbutils modules are built on. Nothing here is public."""
