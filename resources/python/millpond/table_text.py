"""The text of `show()`."""

import base64
import unicodedata
from decimal import Decimal
from typing import Any

from pyspark.sql import types as T

_ESCAPES = str.maketrans({"\n": "\\n", "\r": "\\r", "\t": "\\t", "\f": "\\f", "\b": "\\b", "\v": "\\v", "\a": "\\a"})
_LEAST_WIDTH = 3


def _java_number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return repr(float(value))
    digits, exponent = f"{Decimal(repr(float(value))).normalize():E}".split("E")
    return f"{digits if '.' in digits else f'{digits}.0'}E{int(exponent)}"


def _text(value: Any, kind: T.DataType) -> str:
    if value is None:
        return "NULL"
    match kind:
        case T.StructType():
            return f"{{{', '.join(_text(item, field.dataType) for item, field in zip(value, kind, strict=True))}}}"
        case T.ArrayType():
            return f"[{', '.join(_text(item, kind.elementType) for item in value)}]"
        case T.MapType():
            return f"{{{', '.join(f'{_text(key, kind.keyType)} -> {_text(item, kind.valueType)}' for key, item in value)}}}"
        case T.BinaryType():
            return f"[{base64.b64decode(value).hex(' ').upper()}]"
        case T.BooleanType():
            return str(value).lower()
        case T.DoubleType() | T.FloatType():
            return _java_number(value)
        case T.TimestampType() | T.TimestampNTZType():
            return str(value).replace("T", " ").rstrip("0").rstrip(".")
    return str(value)


def _utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le", "replace")) // 2


def _width(text: str) -> int:
    """As Spark counts it: Java's length, and one more for each wide East Asian character."""
    return _utf16_length(text) + sum(c <= "\uffff" and unicodedata.east_asian_width(c) in "WF" for c in text)


def _shortened(text: str, limit: int) -> str:
    if limit <= 0 or _utf16_length(text) <= limit:
        return text
    kept = text.encode("utf-16-le", "replace")[: 2 * (limit if limit < 4 else limit - 3)].decode("utf-16-le", "replace")
    return kept if limit < 4 else f"{kept}..."


def _padded(text: str, width: int, on_left: bool = False) -> str:
    padding = " " * (width - _width(text))
    return padding + text if on_left else text + padding


def _across(header: list[str], rows: list[list[str]], aligns_right: bool) -> list[str]:
    widths = [max(_LEAST_WIDTH, *map(_width, column)) for column in zip(header, *rows, strict=True)]
    rule = f"+{'+'.join('-' * width for width in widths)}+"
    head, *body = (
        f"|{'|'.join(_padded(cell, width, aligns_right) for cell, width in zip(line, widths, strict=True))}|"
        for line in [header, *rows]
    )
    return [rule, head, rule, *body, rule]


def _down(header: list[str], rows: list[list[str]]) -> list[str]:
    left = max([_LEAST_WIDTH, *map(_width, header)])
    right = max([_LEAST_WIDTH, *(_width(cell) for row in rows for cell in row)])
    lines = []
    for number, row in enumerate(rows):
        lines.append(f"-RECORD {number}".ljust(left + right + 5, "-"))
        lines += [f" {_padded(name, left)} | {_padded(cell, right)} " for name, cell in zip(header, row, strict=True)]
    return lines


def table_text(schema: T.StructType, rows: list[list[Any]], limit: int, truncate: int, is_vertical: bool) -> str:
    """`rows` are in the engine's JSON, and one more than `limit` if there are more."""
    header = [name.translate(_ESCAPES) for name in schema.names]
    cells = [
        [
            _shortened(_text(value, f.dataType).translate(_ESCAPES), truncate)
            for value, f in zip(row, schema, strict=True)
        ]
        for row in rows[:limit]
    ]
    lines = _down(header, cells) if is_vertical else _across(header, cells, truncate > 0)
    if is_vertical and not cells:
        return "(0 rows)"
    ending = f"only showing top {limit} row{'' if limit == 1 else 's'}" if len(rows) > limit else ""
    return "".join(f"{line}\n" for line in lines) + ending
