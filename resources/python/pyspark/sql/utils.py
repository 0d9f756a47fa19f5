"""Where older code imports the exceptions from."""

from pyspark.errors import AnalysisException, IllegalArgumentException, ParseException, StreamingQueryException

__all__ = ["AnalysisException", "IllegalArgumentException", "ParseException", "StreamingQueryException"]
