"""Notes how PySpark's functions take their arguments: record_signatures.py > resources/python/millpond/signatures.txt

A parameter is quoted where PySpark takes a string for a constant, and not for a column's name.
"""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from pyspark.sql import Column, SparkSession, functions

SAMPLE = "sample_text"


def sample_for(parameter: inspect.Parameter) -> object:
    annotation = str(parameter.annotation)
    if "Dict" in annotation or "Mapping" in annotation:
        return {}
    return functions.col("other") if "Column" in annotation else 256 if "int" in annotation else "other"


def takes_constant(function: Callable[..., Column], parameters: list[inspect.Parameter], position: int) -> bool:
    count = max([position + 1, *(at + 1 for at, one in enumerate(parameters) if one.default is one.empty)])
    arguments = [SAMPLE if at == position else sample_for(one) for at, one in enumerate(parameters[:count])]
    try:
        java_column: Any = function(*arguments)._jc
        return f"'{SAMPLE}'" in java_column.node().sql()
    except Exception:  # noqa: BLE001 - it takes no string there
        return False


def main() -> None:
    warnings.simplefilter("ignore")
    SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
    for name in sorted(functions.__all__):
        function = getattr(functions, name)
        if not inspect.isfunction(function):
            continue
        parameters = list(inspect.signature(function).parameters.values())
        written = [
            ("*" if one.kind == one.VAR_POSITIONAL else "")
            + (f"'{one.name}'" if takes_constant(function, parameters, at) else one.name)
            + ("" if one.default is one.empty else f"={one.default!r}")
            for at, one in enumerate(parameters)
        ]
        print(f"{name}({', '.join(written)})")


if __name__ == "__main__":
    main()
