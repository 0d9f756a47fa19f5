"""What Millpond lacks is refused by name, never ignored."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from pyspark.errors import PySparkAttributeError, PySparkNotImplementedError, PySparkTypeError

SEE_DOCS = "docs/pyspark.md lists what is supported."
NO_RDDS = f"Millpond has only the common steps of a small RDD. Use a DataFrame. {SEE_DOCS}"
NO_UDFS = "Of Python's functions, a query can call only a plain udf. Use that, with explode() to make rows."
NO_OTHER_MODULES = "Only Spark, Delta and Python's standard library are here, and there is no network."
NO_PANDAS = (
    "The built-in Python has no pandas, NumPy or Arrow. Run the notebook on a Python of this machine (docs/connect.md), "
    "or use display(), show() or collect()."
)

#: PySpark has these, so they are no slip of the user's. Each has what to write instead.
_INSTEAD = {
    **dict.fromkeys(["bucketBy", "sortBy"], "Leave it out, or use partitionBy()."),
    **dict.fromkeys(["jdbc", "orc", "xml"], "Use Delta, CSV, JSON, Parquet or text."),
    **dict.fromkeys(["apply", "cogroup"], NO_PANDAS),
    **dict.fromkeys(["mount", "mounts", "unmount"], "Leave it out, and put the files for /mnt in cloud/dbfs/mnt."),
}

#: The names in each of PySpark's modules and classes. `test/interop/record_members.py` writes the file.
_MEMBERS = dict(line.split(" ", 1) for line in Path(__file__).with_name("members.txt").read_text().splitlines())


class MissingMember(PySparkNotImplementedError, AttributeError):
    """Also an AttributeError, so that `hasattr` says no."""


def refuse(what: str, fix: str = SEE_DOCS) -> NoReturn:
    raise PySparkNotImplementedError(f"{what} is not supported yet.", "NOT_SUPPORTED_YET", fix)


def wrong_type(code: str, name: str, value: object, wanted: str) -> NoReturn:
    raise PySparkTypeError(f"`{name}` must be {wanted}, but it is {type(value).__name__}.", code)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, [one for one in known if not one.startswith("_")], 1, 0.75)
    return f' Did you mean "{close[0]}"?' if close else ""


def is_in_pyspark(owner: str, name: str) -> bool:
    return name in _MEMBERS.get(owner, "").split()


def missing_member(owner: str, name: str, known: Iterable[str] = ()) -> NoReturn:
    if name in _INSTEAD and owner.startswith(("Data", "GroupedData", "SparkSession", "fs")):
        raise MissingMember(f"{owner}.{name} is not supported yet.", "NOT_SUPPORTED_YET", _INSTEAD[name])
    lowered = name.lower()
    for words, fix in (
        (("rdd", "hadoop", "sequencefile", "picklefile", "binaryfiles", "runjob"), NO_RDDS),
        (("pandas", "arrow", "plot"), NO_PANDAS),
        (("udf", "udtf", "withstate"), NO_UDFS),
    ):
        if any(word in lowered for word in words):
            raise MissingMember(f"{owner}.{name} is not supported yet.", "NOT_SUPPORTED_YET", fix)
    if is_in_pyspark(owner, name):
        raise MissingMember(f"{owner}.{name} is not supported yet.", "NOT_SUPPORTED_YET", SEE_DOCS)
    message = f"{owner} has no `{name}` in Millpond.{did_you_mean(name, known)}"
    raise PySparkAttributeError(message, "ATTRIBUTE_NOT_SUPPORTED", f"Check the spelling. {SEE_DOCS}")


def missing_from_module(module: str, name: str, known: Iterable[str] = ()) -> NoReturn:
    if name.startswith("__"):
        raise AttributeError(name)
    missing_member(module, name, known)


class Refusing:
    """Names the member that a class lacks."""

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            missing_member(type(self).__name__, name, dir(self))
