"""An export writes its hops in place of this file."""

from lakehouse.runner import Hop

NAME = "empty"
TIME_ZONE = "UTC"
HOPS: list[Hop] = []
