"""Reads landed files with Python's own libraries and pyarrow, as a judge. Prints JSON.

invoices FOLDER     line totals by store
retail FOLDER       quantity and revenue by country and day
parquet FILE        the rows of a Parquet file
"""

import csv
import json
import sys
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

import pyarrow.parquet as pq  # type: ignore[import-untyped]
from delta_values import encode


def invoices(folder: Path) -> object:
    totals: dict[str, list[float]] = defaultdict(lambda: [0, 0.0])
    for path in folder.iterdir():
        for line in path.read_text().splitlines():
            invoice = json.loads(line)
            for item in invoice["InvoiceLineItems"]:
                totals[invoice["StoreID"]][0] += 1
                totals[invoice["StoreID"]][1] += item["TotalValue"]
    return [[store, *sums] for store, sums in totals.items()]


def retail(folder: Path) -> object:
    quantities: dict[tuple[str, str], int] = defaultdict(int)
    revenues: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for path in folder.iterdir():
        with path.open(newline="") as file:
            for row in csv.DictReader(file):
                if int(row["Quantity"]) > 0:
                    key = (row["Country"], row["InvoiceDate"][:10])
                    quantities[key] += int(row["Quantity"])
                    revenues[key] += int(row["Quantity"]) * Decimal(row["UnitPrice"])
    return [[*key, quantity, f"{revenues[key]:.2f}"] for key, quantity in quantities.items()]


def parquet(path: Path) -> object:
    rows = pq.read_table(path, coerce_int96_timestamp_unit="us").to_pylist(maps_as_pydicts="strict")
    return [encode(list(row.values())) for row in rows]


if __name__ == "__main__":
    print(json.dumps({"invoices": invoices, "retail": retail, "parquet": parquet}[sys.argv[1]](Path(sys.argv[2]))))
