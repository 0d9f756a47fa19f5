"""Where Spark's relative paths start, and how Python's paths meet this machine's."""

import functools
import os
import posixpath
import re
from collections.abc import Callable

_DBFS_FOLDERS = {"mnt", "FileStore", "databricks-datasets"}

#: Empty for the workspace. As on Spark, `os.chdir` does not move it.
_start = ""
#: Set in the built-in Python, which does not see all of the disk. See `OutsidePath` in the engine.
outside_path: Callable[[str], str | None] | None = None


def work_in(folder: str) -> None:
    """For a notebook of a course, before its first cell."""
    global _start
    _start = folder
    os.chdir(folder)


def for_engine(path: object) -> str:
    """The engine starts a relative path at the workspace, where the warehouse is."""
    text = str(path)
    if not _start or re.match(r"\s*$|[/\\]|\w+:|(\./)?spark-warehouse(/|$)", text):
        return text
    # Databricks starts a relative path at its root, and courses lean on that for its well-known folders.
    first = text.split("/")[0]
    if first in _DBFS_FOLDERS and not os.path.exists(f"{_start}/{first}"):
        return f"dbfs:/{text}"
    return posixpath.normpath(f"{_start}/{text}") + ("/" if text.endswith("/") else "")


def hidden_by_workspace(error: BaseException) -> str | None:
    """The path on this machine, if a file was not found only because it lies outside the workspace."""
    if not outside_path or not isinstance(error, FileNotFoundError):
        return None
    written = [os.fsdecode(one) for one in (error.filename, error.filename2) if isinstance(one, str | bytes | os.PathLike)]
    return next(filter(None, map(outside_path, written)), None)


def _with_slashes(split: Callable[[object], object]) -> Callable[[str | bytes | os.PathLike[str]], object]:
    @functools.wraps(split)
    def split_at_either(path: str | bytes | os.PathLike[str]) -> object:
        text = os.fspath(path)
        return split(text.replace("\\", "/") if isinstance(text, str) else text.replace(b"\\", b"/"))

    return split_at_either


def split_at_backslashes() -> None:
    """On Windows, `open` takes a backslash for a separator, so `os.path` and `pathlib` have to as well."""
    vars(posixpath)["altsep"] = "\\"
    for name in ("basename", "dirname", "split", "splitext"):
        setattr(posixpath, name, _with_slashes(getattr(posixpath, name)))
