"""Runs the hops of pipeline.py on Spark. See README.md, or pass --help."""

import sys

from lakehouse.runner import main
from pipeline import HOPS, NAME, TIME_ZONE

if __name__ == "__main__":
    sys.exit(main(NAME, HOPS, TIME_ZONE))
