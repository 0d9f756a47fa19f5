"""Finds the lines of a notebook that would be refused. It reads their syntax, and runs none of them.

It has no list of refusals. It follows names to our own modules and objects, and asks those. SQL, settings and options
are handed back for the engine to judge.
"""

import ast
import builtins
import contextlib
import dis
import functools
import importlib
import importlib.util
import json
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from millpond import magics
from millpond.refusals import NO_OTHER_MODULES, missing_member, refuse

_OURS = ("pyspark", "databricks", "delta", "millpond", "IPython")
#: Stands for a part of a text that is known only when the code runs.
_HOLE = "${unknown}"
_REFUSALS = ("NOT_SUPPORTED_YET", "ATTRIBUTE_NOT_SUPPORTED", "DATA_SOURCE_NOT_FOUND")
_BUILDERS = ("DataFrameReader", "DataStreamReader", "DataFrameWriter", "DataStreamWriter")
_EXPRESSION_TAKERS = ("expr", "selectExpr", "where", "filter")


@dataclass(frozen=True)
class _Value:
    """What is known of an expression: one of our objects that is like it, or else only its class or its text."""

    like: Any = None
    kind: type | None = None
    text: str | None = None
    #: For a method: what it is called on.
    owner: "_Value | None" = None
    #: For a reader or a writer.
    format: str | None = None


_UNKNOWN = _Value()


@functools.cache
def _frame(is_streaming: bool = False) -> DataFrame:
    spark = SparkSession.active()
    return spark.readStream.format("rate").load() if is_streaming else spark.range(0)


@functools.cache
def _format_refusal(builder: str, name: str) -> PySparkException | None:
    """Tries the format alone, with no rows, in the empty workspace that a review has."""
    spark, path = SparkSession.active(), f"trial/{builder}/{len(name)}{name.encode().hex()[:40]}"
    try:
        if builder.endswith("Reader"):
            (spark.read if builder == "DataFrameReader" else spark.readStream).format(name).load(path)
        elif builder == "DataFrameWriter":
            _frame().write.format(name).save(path)
        else:
            _frame(True).writeStream.format(name).option("checkpointLocation", f"{path}.log").start(path).stop()
    except PySparkException as error:
        return error
    return None


def _is_ours(thing: object) -> bool:
    return str(getattr(thing, "__module__", "")).split(".")[0] in _OURS


def _always_refuses(function: Any) -> bool:
    """Such a function has no branch, and names nothing but `refuse` and constants."""
    names = function.__code__.co_names if _is_ours(function) and hasattr(function, "__code__") else ()
    if "refuse" not in names or not all(name == "refuse" or name.isupper() for name in names):
        return False
    return not any("JUMP" in step.opname for step in dis.get_instructions(function))


def _result_of(function: _Value) -> _Value:
    returned = getattr(function.like, "__annotations__", {}).get("return")
    name = returned if isinstance(returned, str) else getattr(returned, "__name__", "")
    if name == "Self":
        return function.owner or _UNKNOWN
    if name in ("DataFrame", "SparkSession"):
        return _Value(_frame() if name == "DataFrame" else SparkSession.active())
    found = getattr(function.like, "__globals__", {}).get(name) if isinstance(returned, str) else returned
    return _Value(kind=found) if isinstance(found, type) and _is_ours(found) else _UNKNOWN


class _Review(ast.NodeVisitor):
    """Of one notebook. Each `visit_` of an expression gives its `_Value`."""

    def __init__(self, own_modules: set[str]) -> None:
        self.own_modules = own_modules
        #: A wheel can hold a module of any name.
        self.has_wheels = False
        self.names: dict[str, _Value] = {}
        self.found: list[dict[str, object]] = []

    def cell(self, code: str) -> list[dict[str, object]]:
        self.found = []
        try:
            self.visit(magics.parse(magics.untimed(code), "cell"))
        except SyntaxError as error:
            self.note(error.lineno or 1, error={"code": "PYTHON_EXCEPTION", "message": f"SyntaxError: {error.msg}"})
        except RecursionError:
            self.note(1, error={"code": "LIMIT_EXCEEDED", "message": "This cell is nested too deep to be checked."})
        return self.found

    def note(self, line: int, **facts: object) -> None:
        self.found.append({"line": line, **facts})

    @contextlib.contextmanager
    def asking(self, line: int, codes: tuple[str, ...] = _REFUSALS) -> Iterator[None]:
        """Notes a refusal. Any other failure comes of asking without real arguments."""
        try:
            yield
        except PySparkException as error:
            if error.code in codes:
                self.note(line, error={"code": error.code, "message": error.desc, "fix": error.fix})
        except (AttributeError, ImportError, TypeError, ValueError):
            pass

    def value(self, node: ast.AST) -> _Value:
        return self.visit(node) or _UNKNOWN

    def module(self, name: str, line: int) -> _Value:
        """Only our own modules are imported."""
        first = name.split(".")[0]
        # `databricks` is a namespace, which a course's own modules can share with our `databricks.sdk`.
        is_shared = first == "databricks" and name.split(".")[1:2] != ["sdk"]
        if first in self.own_modules and (first not in _OURS or is_shared):
            return _UNKNOWN
        with self.asking(line):
            if importlib.util.find_spec(first) is None and not self.has_wheels:
                refuse(f"The module {first}", NO_OTHER_MODULES)
            if first not in _OURS:
                return _Value(sys.modules.get(name))
            try:
                return _Value(importlib.import_module(name))
            except ModuleNotFoundError as error:
                if not isinstance(error, PySparkException):
                    refuse(f"The module {name}")
                raise
        return _UNKNOWN

    def visit_Import(self, node: ast.Import) -> None:
        for alias in node.names:
            found, first = self.module(alias.name, node.lineno), alias.name.split(".")[0]
            self.names[alias.asname or first] = found if alias.asname else _Value(found.like and sys.modules[first])

    def visit_ImportFrom(self, node: ast.ImportFrom) -> None:
        module = _UNKNOWN if node.level or not node.module else self.module(node.module, node.lineno)
        for alias in node.names:
            names = getattr(module.like, "__all__", []) if alias.name == "*" else [alias.name]
            self.names.update({alias.asname or name: self.imported(module, name, alias.lineno) for name in names})

    def imported(self, module: _Value, name: str, line: int) -> _Value:
        if hasattr(module.like, "__path__") and not hasattr(module.like, name):
            return self.module(f"{module.like.__name__}.{name}", line)
        return self.member(module, name, line, is_called=False) if module.like else _UNKNOWN

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.Lambda) -> None:
        for decorator in getattr(node, "decorator_list", []):
            self.check_function(self.value(decorator), decorator.lineno)
        outside = self.names
        parameters = {one.arg: _UNKNOWN for one in ast.walk(node.args) if isinstance(one, ast.arg)}
        self.names = outside | parameters
        for part in node.body if isinstance(node.body, list) else [node.body]:
            self.visit(part)
        self.names = outside | ({} if isinstance(node, ast.Lambda) else {node.name: _UNKNOWN})

    visit_Lambda = visit_FunctionDef

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.value(node.value)
        for target in node.targets:
            self.visit(target)
            if isinstance(target, ast.Name):
                self.names[target.id] = value

    def visit_Name(self, node: ast.Name) -> _Value:
        if isinstance(node.ctx, ast.Store):
            self.names[node.id] = _UNKNOWN
        given = getattr(builtins, node.id, None)
        # However `spark` was made, it is the session.
        if node.id in self.names and not isinstance(given, SparkSession):
            return self.names[node.id]
        return _Value(given) if _is_ours(given) else _UNKNOWN

    def visit_Constant(self, node: ast.Constant) -> _Value:
        text = str(node.value).lower() if isinstance(node.value, int) else node.value
        return _Value(text=text) if isinstance(text, str) else _UNKNOWN

    def visit_JoinedStr(self, node: ast.JoinedStr) -> _Value:
        parts = [self.value(part).text for part in node.values]
        return _Value(text="".join(_HOLE if part is None else part for part in parts))

    def visit_Attribute(self, node: ast.Attribute, is_called: bool = False) -> _Value:
        owner = self.value(node.value)
        if isinstance(node.ctx, ast.Store):
            return _UNKNOWN
        return self.member(owner, node.attr, node.end_lineno or node.lineno, is_called)

    def member(self, owner: _Value, name: str, line: int, is_called: bool) -> _Value:
        is_camel_case = name[0].islower() and not name.islower()
        if owner.like is None and owner.kind is None and (is_camel_case or (name == "write" and not is_called)):
            # A name such as toPandas or writeStream is most likely a DataFrame's, whatever it is written on.
            with self.asking(line, ("NOT_SUPPORTED_YET",)):
                return _Value(getattr(_frame(name == "writeStream"), name), owner=_Value(_frame()))
        elif owner.kind and hasattr(owner.kind, name):
            return _Value(getattr(owner.kind, name), owner=owner)
        elif owner.kind and is_called:
            with self.asking(line):
                missing_member(owner.kind.__name__, name, dir(owner.kind))
        elif isinstance(owner.like, ModuleType) or _is_ours(owner.like):
            is_frame = isinstance(owner.like, DataFrame)
            # What a DataFrame lacks may be a column.
            if is_frame and "_" in name.strip("_") and not is_called:
                return _UNKNOWN
            with self.asking(line, _REFUSALS if is_called or not is_frame else ("NOT_SUPPORTED_YET",)):
                return _Value(getattr(_frame(name == "writeStream") if is_frame else owner.like, name), owner=owner)
        return _UNKNOWN

    def check_function(self, function: _Value, line: int) -> None:
        if _always_refuses(function.like):
            with self.asking(line):
                function.like(*[None] * (function.like.__code__.co_argcount - hasattr(function.like, "__self__")))

    def visit_Call(self, node: ast.Call) -> _Value:
        called = node.func
        function = self.visit_Attribute(called, True) if isinstance(called, ast.Attribute) else self.value(called)
        arguments = [self.value(argument) for argument in node.args]
        for keyword in node.keywords:
            self.visit(keyword)
        if not _is_ours(function.like):
            return _UNKNOWN
        if function.like is magics.InteractiveShell:
            return _Value(magics.InteractiveShell())
        line = called.end_lineno or called.lineno
        self.check_function(function, line)
        texts = [argument.text for argument in arguments if argument.text is not None]
        if not texts or len(texts) < len(arguments):
            return _result_of(function)
        name, owner = getattr(function.like, "__name__", ""), function.owner or _UNKNOWN
        kind = (owner.kind or type(owner.like)).__name__
        if kind == "InteractiveShell":
            self.check_magic(name, texts, line)
        elif (kind, name) == ("SparkSession", "sql"):
            sql = re.sub(r"(?<!\$)\{\w+\}", _HOLE, texts[0]) if node.keywords else texts[0]
            # A text from an earlier line, or cell, is reported where it is run.
            is_here = isinstance(node.args[0], ast.Constant | ast.JoinedStr)
            self.note(
                node.args[0].lineno, sql=sql, lastLine=node.args[0].end_lineno if is_here else node.args[0].lineno
            )
        elif name in _EXPRESSION_TAKERS:
            for argument in arguments:
                self.note(line, sql=f"SELECT {argument.text}")
        elif len(texts) == 2 and (kind, name) in (("RuntimeConfig", "set"), ("SparkSession", "setConf")):
            self.note(line, sql=f"SET `{texts[0]}` = {texts[1]}")
        elif kind in _BUILDERS and name == "option" and len(texts) == 2:
            self.note(line, option={"builder": kind, "format": owner.format, "key": texts[0], "value": texts[1]})
        elif kind in _BUILDERS and name == "format" and _HOLE not in texts[0]:
            with self.asking(line):
                if texts[0].lower() != "delta" and (refusal := _format_refusal(kind, texts[0].lower())):
                    raise refusal
            return replace(owner, format=texts[0].lower())
        return _result_of(function)

    def check_magic(self, method: str, texts: list[str], line: int) -> None:
        self.has_wheels = self.has_wheels or ".whl" in texts[-1]
        is_script = method == "run_cell_magic" and texts[0] in ("sh", "bash")
        parts = re.finditer(r"(?:\\\n|.)+", texts[-1]) if is_script else [re.match(r"(?s).*", texts[-1])]
        for part in filter(None, parts):
            with self.asking(line + texts[-1].count("\n", 0, part.start())):
                magics.check(method, *texts[:-1], part[0])


def review(request_path: str, answer_path: str) -> None:
    with open(request_path, encoding="utf-8") as file:
        request = json.load(file)
    reviews = [(_Review(set(request["ownModules"])), cells) for cells in request["notebooks"]]
    with open(answer_path, "w", encoding="utf-8") as file:
        json.dump([[one.cell(code) for code in cells] for one, cells in reviews], file)
