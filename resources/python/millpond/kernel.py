"""Starts the built-in Python, with one namespace that has what a Databricks notebook has."""

import builtins
import functools
import os
import socket
import sys
import threading
import time
import types
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec

import pyspark  # noqa: F401 - first, because its modules and ours import one another
from pyspark.dbutils import DBUtils
from pyspark.errors import PySparkNotImplementedError
from pyspark.sql import SparkSession, SQLContext
from pyspark.sql.streaming import StreamingQuery
from pyspark.sql.udf import udf

from millpond import bridge, cells, display, magics, paths
from millpond.refusals import NO_OTHER_MODULES, NO_PANDAS, SEE_DOCS, refuse

_FIXES = {
    **dict.fromkeys(["pandas", "numpy", "pyarrow", "pyspark.pandas"], NO_PANDAS),
    **dict.fromkeys(
        ["matplotlib", "seaborn", "plotly"],
        "Run the notebook on a Python of this machine (docs/connect.md), or use display() and choose Chart.",
    ),
    "pyspark.streaming": f"DStreams are built on RDDs. Use spark.readStream. {SEE_DOCS}",
    **dict.fromkeys(["pyspark.ml", "pyspark.mllib"], SEE_DOCS),
    **dict.fromkeys(["requests", "faker", "kafka", "boto3"], NO_OTHER_MODULES),
}


class MissingModule(PySparkNotImplementedError, ModuleNotFoundError): ...


class _LastFinder:
    """Says why a module that notebooks often import is not here."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: types.ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _FIXES:
            raise MissingModule(f"The module {name} is not supported yet.", "NOT_SUPPORTED_YET", _FIXES[name])
        return None


def _sleep(seconds: float) -> None:
    if seconds < 0:
        raise ValueError("sleep length must be non-negative")
    bridge.call("sleep", ms=seconds * 1000)


def _no_network(*_address: object, **_options: object) -> None:
    refuse("Using the network", "Download the file yourself, and put it in the workspace.")


def _fresh_namespace() -> None:
    spark = SparkSession.active()
    given = {
        "spark": spark,
        "sc": spark.sparkContext,
        "sqlContext": SQLContext(),
        "dbutils": DBUtils(),
        "display": display.display,
        "displayHTML": display.show_html,
        "getArgument": DBUtils().widgets.getArgument,
        "udf": udf,
        "get_ipython": magics.InteractiveShell,
        "load_new_data": cells.load_new_data,
    }
    # As built-in names, they are there for the user's own modules too.
    vars(builtins).update(given)
    sys.modules["__main__"] = types.ModuleType("__main__")


def _show(value: object) -> None:
    if isinstance(value, display.HTML):
        display.display(value)
    elif not isinstance(value, StreamingQuery):
        print(repr(value))


def start(channel: bridge.Channel, outside_path: Callable[[str], str | None], has_page: bool) -> None:
    bridge.channel = channel
    paths.outside_path = outside_path
    bridge.handlers.update(run=functools.partial(cells.run, _show, lambda sql: SparkSession.active()._execute(sql)))
    display.has_page = has_page
    os.environ["HOME"] = "/dbfs"
    sys.meta_path.append(_LastFinder())
    no_threads = "Python has one thread here. A stream runs by itself, and time.sleep() lets it."
    for owner, name, stand_in in (
        (time, "sleep", _sleep),
        (os, "system", lambda _command: refuse("Running a program", "Use dbutils.fs, os or shutil for files.")),
        (socket.socket, "__init__", _no_network),
        (socket, "getaddrinfo", _no_network),
        (builtins, "input", lambda _prompt="": refuse("input()", "Put the value in the code.")),
        (threading.Thread, "start", lambda _thread: refuse("Starting a thread", no_threads)),
    ):
        setattr(owner, name, stand_in)
    _fresh_namespace()
    bridge.serve()
