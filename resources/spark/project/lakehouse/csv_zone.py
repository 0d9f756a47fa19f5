"""CSV with headers that bind by name, which Spark's reader cannot do. Python splits each file, and Spark types it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from .paths import Paths
from .spelling import (
    decimal_mark,
    decode,
    is_day_first,
    minus_first,
    plain_date,
    plain_number,
)
from .zone import Reader, Zone, json_text, misfits

_RECORDS = "ARRAY<STRUCT<cells: ARRAY<STRING>, typed: STRING, text: STRING, extra: STRING, is_broken: BOOLEAN>>"
_TIMES = (T.DateType, T.TimestampType, T.TimestampNTZType)
_TOTAL = re.compile(
    r'(?i)[\s,;|"]*(grand\s+)?(total[est]?|totaal|sum(me|m?a)?|somme|gesamt(summe)?|合計|合计|итого):?"?\s*([,;|\t]|$)'
)
#: Parts the cells that Spark's parser has to type.
_UNIT_SEPARATOR = "\x1f"
_MAX_TITLE_ROWS = 20
_MAX_LINES_IN_CELL = 1000
Cells = list[str | None]


@dataclass(frozen=True, kw_only=True)
class Layout:
    sep: str = ","
    quote: str = '"'
    escape: str = '"'
    trim_leading: bool = False
    skip_rows: int = 0
    #: None if no file has shown it yet.
    header: bool | None = None


def _is_empty(text: str, layout: Layout) -> bool:
    return not text.strip(f"{layout.sep}{layout.quote} \t")


@dataclass(frozen=True, kw_only=True)
class CsvZone(Zone):
    #: Those that the zone's files have had. A file is read by the one that fits it best.
    layouts: Sequence[Layout] = (Layout(),)
    #: Also tries the other usual separators, and looks for the header below titles.
    finds_separator: bool = True
    finds_header: bool = True
    bind_by_name: bool = True
    multi_line: bool | None = None
    comment: str | None = None
    trim_trailing: bool = False
    null_value: str = ""
    #: For a file whose numbers do not tell.
    decimal_mark: str | None = None
    skip_total_row: bool = False
    #: Whether a row of nothing but separators is a row of NULLs.
    keep_empty_rows: bool = False

    def _parse(self, lake: Paths, reader: Reader, columns: T.StructType) -> DataFrame:
        split = F.udf(lambda content: self._read(decode(content, self.encoding), columns), _RECORDS)
        rows = self._files(lake, reader, True).select("file", F.inline(split("value")))
        typed = T.StructType([one for one in columns if not isinstance(one.dataType, T.StringType)])
        cells = {one.name: F.col("cells")[position] for position, one in enumerate(columns)}
        options = {**self.options, "sep": _UNIT_SEPARATOR, "quote": ""}
        values = F.from_csv("typed", F.lit(f"_ STRING, {typed.toDDL()}".strip(", ")), options)
        rows = rows.select("*", F.explode(F.array(values)).alias("values"))
        parts = [(F.col("values")[name] if name in typed.names else cells[name]).alias(name) for name in columns.names]
        lost = misfits(F.col("values"), [(name, cells[name]) for name in typed.names])
        return rows.select(
            "file", "text", "extra", "is_broken", F.struct(*parts).alias("parsed"), lost.alias("misfits")
        )

    def _split(self, text: str, layout: Layout) -> tuple[Cells, bool, bool]:
        """A record's cells as Spark splits them, whether a quote is left open, and whether one is astray."""
        sep, quote = layout.sep, layout.quote
        if not (layout.trim_leading or self.trim_trailing or (quote and quote in text)):
            return [cell or None for cell in text.split(sep)], False, False
        cells: Cells = []
        position, is_astray = 0, False
        while position <= len(text):
            while layout.trim_leading and text[position : position + 1] in (" ", "\t") and text[position] != sep:
                position += 1
            value = None
            if quote and text.startswith(quote, position):
                escape, closing = re.escape(layout.escape or quote), re.escape(quote)
                escaped = f"{escape}([{closing}{escape}])"
                found = re.compile(f"(?:{escaped}|[^{closing}])*").match(text, position + 1)
                assert found
                value, position = re.sub(escaped, r"\1", found[0]), found.end()
                if position == len(text):
                    return [*cells, value], True, is_astray
            end = text.find(sep, position + (value is not None))
            rest = text[position : len(text) if end < 0 else end]
            if value is None:
                cells.append((rest.rstrip() if self.trim_trailing else rest) or None)
            elif rest[1:].strip(" \t"):
                cells.append(quote + value + rest)
                is_astray = True
            else:
                cells.append(value)
            position += len(rest) + len(sep)
        return cells, False, is_astray

    def _last_line_of_cell(self, lines: list[str], start: int, layout: Layout, width: int | None) -> int:
        """How far a quote that opens in that line may reach. It does not span very many lines that are mostly rows."""
        end = start + _MAX_LINES_IN_CELL
        if self.multi_line or end >= len(lines):
            return len(lines) - 1
        held = lines[start:end]
        width = width or len(self._split(lines[max(start - 1, 0)], layout)[0])
        rows = sum(line.count(layout.sep) + 1 == width for line in held)
        return end if rows * 2 > len(held) else len(lines) - 1

    def _records(
        self, lines: list[str], layout: Layout, width: int | None = None, keep_empty: bool = False
    ) -> Iterator[tuple[str, Cells]]:
        """A quoted cell may span lines if it closes properly, in a row of that width. Otherwise its quote was a slip."""
        index = layout.skip_rows
        while index < len(lines):
            text = lines[index].rstrip("\r\n")
            start, index = index, index + 1
            if not text.strip() or (self.comment and text.startswith(self.comment)):
                continue
            cells, is_open, _ = self._split(text, layout)
            may_span = is_open and self.multi_line is not False
            limit = self._last_line_of_cell(lines, start, layout, width) + 1 if may_span else index
            for last in range(index, limit):
                _, is_open, is_astray = self._split(layout.quote + lines[last].rstrip("\r\n"), layout)
                if is_astray and not self.multi_line:
                    break
                if not is_open or (self.multi_line and last == limit - 1):
                    joined = "".join(lines[start : last + 1]).rstrip("\r\n")
                    joined_cells = self._split(joined, layout)[0]
                    if self.multi_line or width in (None, len(joined_cells)):
                        text, cells, index = joined, joined_cells, last + 1
                    break
            if keep_empty or not _is_empty(text, layout):
                yield text, cells

    def _table(self, lines: list[str], columns: T.StructType) -> tuple[bool, list[tuple[str, Cells]]]:
        """Whether the file has a header, and its records from there on."""
        known = {name.strip().lower() for name in columns.names}
        layouts = [*self.layouts]
        if self.finds_separator:
            layouts += [replace(layouts[0], sep=sep) for sep in ",;\t|"]
        ranked = []
        for layout in layouts:
            searches = self.finds_header and layout.header is not False
            for tried in (layout, replace(layout, skip_rows=0)) if searches else (layout,):
                top = list(islice(self._records(lines, tried), _MAX_TITLE_ROWS + 1))
                for row, (_, cells) in enumerate(top if searches else top[:1]):
                    names = sum(cell.strip().lower() in known for cell in cells if cell)
                    if row == 0 or names > 1 or names * 2 >= len(known):
                        flaws = sum(sum(self._split(text, tried)[1:]) for text, _ in top[row:])
                        ranked.append(((names, len(cells) == len(columns), -flaws), row, tried))
        if not ranked:
            return False, list(self._records(lines, layouts[0], keep_empty=self.keep_empty_rows))
        (names, _, _), row, layout = max(ranked, key=lambda entry: entry[0])
        first = next(islice(self._records(lines, layout), row, None))
        records = list(self._records(lines, layout, len(first[1]) if names else None, self.keep_empty_rows))
        start = [index for index, (text, _) in enumerate(records) if not _is_empty(text, layout)][row]
        typed = [
            cell for cell, one in zip(records[start][1], columns) if isinstance(one.dataType, (T.NumericType, *_TIMES))
        ]
        has_header = names > 0 or (bool(typed) and all(re.fullmatch(r"\D+\d?", cell or "") for cell in typed))
        if layout.header is not None and not (self.finds_header and names > 1):
            has_header = layout.header
        return has_header, records[start:] if has_header or row else records

    def _bind(self, header: Cells, columns: T.StructType) -> tuple[list[int | None], dict[int, str]] | None:
        """Each column's cell, and the names of the cells that are left. None if no name is shared."""
        names = [(cell or "") if self.case_sensitive else (cell or "").strip() for cell in header]
        lowered = [name.lower() for name in names]
        free = {
            index: f"_c{index}" if not name else name + (str(index) if lowered.count(name.lower()) > 1 else "")
            for index, name in enumerate(names)
        }
        positions: list[int | None] = [None] * len(columns)
        for ignored in ("^$",) if self.case_sensitive else ("^$", r"[\s_-]+"):
            by_key = {re.sub(ignored, "", self.name_key(name)): index for index, name in free.items()}
            for column, name in enumerate(columns.names):
                index = by_key.get(re.sub(ignored, "", self.name_key(name)))
                if positions[column] is None and index in free:
                    positions[column] = index
                    del free[index]
        return (positions, free) if len(free) < len(names) else None

    def _read(self, text: str, columns: T.StructType) -> list[tuple[Cells, str, str, str | None, bool]]:
        has_header, records = self._table(re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text), columns)
        binding, width = None, len(columns)
        if has_header and records:
            header_text, header = records[0]
            while len(header) > len(columns) and header[-1] is None:
                header.pop()
            records = [record for record in records[1:] if record[0] != header_text or len(header) == 1]
            binding = self._bind(header, columns) if self.bind_by_name else None
            width = len(header) if binding else width
        positions, unknown = binding or (list(range(width)), {})
        for name in unknown.values():
            self.refuse_new_column(name)
        if self.skip_total_row and len(records) > 1 and _TOTAL.match(records[-1][0]):
            records.pop()

        def cell_at(cells: Cells, index: int | None) -> str | None:
            return None if index is None or index >= len(cells) or cells[index] == self.null_value else cells[index]

        table = [[cell_at(cells, index) for index in positions] for _, cells in records]
        rows = []
        for (line, cells), values, typed in zip(records, table, self._typed_lines(table, columns)):
            while len(cells) > width and cells[-1] is None:
                cells.pop()
            extra = [(name, cell) for index, name in unknown.items() if (cell := cell_at(cells, index)) is not None]
            extra += [(f"_c{index}", cells[index] or "") for index in range(width, len(cells))]
            members = ",".join(f"{json_text(name)}:{json_text(cell)}" for name, cell in extra)
            rows.append((values, typed, line, members or None, len(cells) != width))
        return rows

    def _typed_lines(self, table: list[Cells], columns: T.StructType) -> Iterator[str]:
        """For each row, the cells that are not strings, spelled as Spark's parser expects them."""
        types = {index: one.dataType for index, one in enumerate(columns) if not isinstance(one.dataType, T.StringType)}
        numbers = [index for index, to in types.items() if isinstance(to, T.NumericType)]
        dates = [index for index, to in types.items() if isinstance(to, _TIMES) and not self.has_pattern(to)]
        table = [
            [cell and minus_first(cell) if index in numbers else cell for index, cell in enumerate(row)]
            for row in table
        ]

        def cells_of(indexes: list[int]) -> list[str]:
            return [cell for row in table for index in indexes if (cell := row[index])]

        integers = [index for index in numbers if isinstance(types[index], T.IntegralType)]
        has_integers = any(re.search(r",\d{3}", cell) for cell in cells_of(integers))
        mark = decimal_mark(cells_of(numbers), "." if has_integers else self.decimal_mark)
        day_first = is_day_first(cells_of(dates), self.day_first)
        for row in table:
            cells = {index: row[index] or "" for index in types}
            for index in numbers if mark else ():
                cells[index] = plain_number(cells[index], mark or ".")
            for index in integers if self.lenient_integers else ():
                cells[index] = re.sub(r"(?<=\d)\.0+$", "", cells[index])
            for index in dates:
                cells[index] = plain_date(cells[index], day_first, not isinstance(types[index], T.DateType))
            yield _UNIT_SEPARATOR.join(["_", *(re.sub(r"[\r\n\x1f]", "?", cell) for cell in cells.values())])
