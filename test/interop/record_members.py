"""Notes the public names of PySpark and Delta: record_members.py > resources/python/millpond/members.txt

Each line has a module or a class, and then its names. Put a folder that holds Delta's package on PYTHONPATH.
"""

from importlib import import_module
from inspect import ismodule
from operator import attrgetter

#: Each module, with those of its classes that a program meets.
OWNERS = {
    "pyspark": "Accumulator Broadcast RDD SparkConf SparkContext",
    "pyspark.cloudpickle": "",
    "pyspark.pipelines": "",
    "pyspark.sql": """Catalog Column DataFrame DataFrameNaFunctions DataFrameReader DataFrameStatFunctions DataFrameWriter
        DataFrameWriterV2 GroupedData Observation SparkSession SparkSession.Builder UDFRegistration WindowSpec""",
    "pyspark.sql.conf": "RuntimeConfig",
    "pyspark.sql.streaming": "DataStreamReader DataStreamWriter StreamingQuery StreamingQueryManager",
    "pyspark.sql.tvf": "TableValuedFunction",
    "pyspark.testing": "",
    "delta.tables": "DeltaOptimizeBuilder DeltaTable DeltaTableBuilder",
}


def note(owner: str, names: list[str]) -> None:
    print(owner, *sorted(name for name in names if not name.startswith("_")))


def main() -> None:
    for path, classes in OWNERS.items():
        module = import_module(path)
        exported = getattr(module, "__all__", None)
        # Without a list, what a package imports is what it offers.
        if hasattr(module, "__path__"):
            note(path, exported or [name for name, one in vars(module).items() if not ismodule(one)])
        for name in classes.split():
            found = attrgetter(name)(module)
            note(found.__name__, dir(found))


if __name__ == "__main__":
    main()
