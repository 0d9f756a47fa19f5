"""Databricks' `dbutils`. Its paths map into the workspace."""

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from millpond import bridge
from millpond.refusals import Refusing

from pyspark.errors import PySparkException, PySparkKeyError


class FileInfo(NamedTuple):
    path: str
    name: str
    size: int
    modificationTime: int

    def isDir(self) -> bool:
        return self.name.endswith("/")

    def isFile(self) -> bool:
        return not self.isDir()


class ExecutionError(PySparkException, FileNotFoundError):
    """Notebooks look for Java's name of this error in its text."""


class NotebookExit(SystemExit):
    """Ends the notebook, as `dbutils.notebook.exit` does."""


def _call(name: str, **arguments: object) -> bridge.Json:
    try:
        return bridge.call(name, **arguments)
    except PySparkException as error:
        if error.code != "PATH_NOT_FOUND":
            raise
        raise ExecutionError(f"{error.desc} (java.io.FileNotFoundException)", error.code, error.fix) from None


class fs(Refusing):
    def ls(self, dir: str) -> list[FileInfo]:
        return [FileInfo(*entry) for entry in _call("listFiles", path=str(dir))]

    def rm(self, dir: str, recurse: bool = False) -> bool:
        return bool(_call("removeFiles", path=str(dir), recurse=bool(recurse)))

    def cp(self, source: str, dest: str, recurse: bool = False) -> bool:
        return bool(_call("copyFiles", source=str(source), target=str(dest), recurse=bool(recurse), moves=False))

    def mv(self, source: str, dest: str, recurse: bool = False) -> bool:
        return bool(_call("copyFiles", source=str(source), target=str(dest), recurse=bool(recurse), moves=True))

    def mkdirs(self, dir: str) -> bool:
        return bool(_call("makeFolder", path=str(dir)))

    def put(self, file: str, contents: str, overwrite: bool = False) -> bool:
        return bool(_call("putFile", path=str(file), text=str(contents), overwrite=bool(overwrite)))

    def head(self, file: str, max_bytes: int = 65536) -> str:
        return str(_call("readHead", path=str(file), numBytes=int(max_bytes)))


class widgets(Refusing):
    """A widget has no control on the page, and keeps its default."""

    def __init__(self) -> None:
        self._values: dict[str, str] = {}

    def text(self, name: str, defaultValue: str, label: str | None = None) -> None:
        self._values[name] = defaultValue

    def dropdown(self, name: str, defaultValue: str, choices: Sequence[str], label: str | None = None) -> None:
        self.text(name, defaultValue)

    combobox = multiselect = dropdown

    def get(self, name: str) -> str:
        if name not in self._values:
            raise PySparkKeyError(
                f"There is no widget {name!r}.", "KEY_NOT_EXISTS", "Make it with dbutils.widgets.text."
            )
        return self._values[name]

    def remove(self, name: str) -> None:
        self._values.pop(name, None)

    def removeAll(self) -> None:
        self._values.clear()


class notebook(Refusing):
    def exit(self, value: object = "") -> NoReturn:
        print(f"Notebook exited: {value}")
        raise NotebookExit(0)


class DBUtils(Refusing):
    def __init__(self, spark: object = None) -> None:
        self.fs = fs()
        self.widgets = widgets()
        self.notebook = notebook()
