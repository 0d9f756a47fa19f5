"""Tutorials begin by finding Spark with this. Here it is already found."""


def init(*_where: object, **_how: object) -> None:
    return None
