"""The only ways in which names and text enter Spark SQL."""

import re

#: Names that would be read as something else without their backticks.
_KEYWORDS = frozenset(
    [
        "ALL",
        "AND",
        "ANTI",
        "ANY",
        "AS",
        "BETWEEN",
        "BY",
        "CASE",
        "CAST",
        "CLUSTER",
        "CROSS",
        "CUBE",
        "CURRENT_DATE",
        "CURRENT_TIMESTAMP",
        "DISTINCT",
        "DISTRIBUTE",
        "DIV",
        "ELSE",
        "END",
        "EXCEPT",
        "EXISTS",
        "FALSE",
        "FETCH",
        "FOR",
        "FROM",
        "FULL",
        "GROUP",
        "GROUPING",
        "HAVING",
        "ILIKE",
        "IN",
        "INNER",
        "INTERSECT",
        "INTERVAL",
        "IS",
        "JOIN",
        "LATERAL",
        "LEFT",
        "LIKE",
        "LIMIT",
        "MINUS",
        "NATURAL",
        "NOT",
        "NULL",
        "OFFSET",
        "ON",
        "OR",
        "ORDER",
        "OUTER",
        "OVER",
        "PIVOT",
        "QUALIFY",
        "REGEXP",
        "RIGHT",
        "RLIKE",
        "ROLLUP",
        "SELECT",
        "SEMI",
        "SET",
        "SORT",
        "STREAM",
        "TABLE",
        "TABLESAMPLE",
        "THEN",
        "TRUE",
        "UNION",
        "UNPIVOT",
        "USING",
        "VALUES",
        "WATERMARK",
        "WHEN",
        "WHERE",
        "WITH",
    ]
)
_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", "\n": "\\n", "\r": "\\r", "\t": "\\t", "\0": "\\u0000"})
#: What SQL does not look into: strings, quoted names and comments.
OPAQUE = r"""\b[rR]'[^']*'|\b[rR]"[^"]*"|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|--[^\n]*|/\*.*?\*/"""


def backticked(name: str) -> str:
    return f"`{name.replace('`', '``')}`"


def sql_name(name: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name.upper() not in _KEYWORDS
    return name if is_plain else backticked(name)


def sql_names(names: "list[str] | tuple[str, ...]", separator: str = ", ") -> str:
    return separator.join(map(sql_name, names))


def sql_text(text: str) -> str:
    return f"'{text.translate(_ESCAPES)}'"


def sql_options(options: dict[str, str]) -> str:
    return f"({', '.join(f'{sql_text(key)} = {sql_text(value)}' for key, value in options.items())})"


def name_parts(name: str) -> tuple[str, ...]:
    """Splits `a.b` at the dots that are not in backticks."""
    parts = re.findall(r"(?:^|\.)(?:`((?:[^`]|``)*)`(?=\.|$)|([^.]*))", name, re.DOTALL)
    return tuple(quoted.replace("``", "`") or plain for quoted, plain in parts)


def table_name(name: str) -> str:
    first, *rest = name_parts(name.strip())
    # The backticks of a path are what tell it from a table's name.
    return (
        f"{sql_name(first)}.{backticked(rest[0])}"
        if name.rstrip().endswith("`") and len(rest) == 1
        else sql_names([first, *rest], ".")
    )


def bracketed(query: str) -> str:
    """A subquery on lines of its own. Line breaks inside its strings stay as they are."""
    indented = re.sub(f"({OPAQUE})|\n", lambda found: found[1] or "\n  ", query, flags=re.DOTALL)
    return f"(\n  {indented}\n)"
