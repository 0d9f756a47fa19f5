from typing import Any, Self, SupportsIndex

from pyspark.errors import PySparkAttributeError, PySparkRuntimeError, PySparkTypeError, PySparkValueError


class Row(tuple[Any, ...]):
    """A tuple whose values may have names. `Row("a", "b")` is called to make rows with those names."""

    __fields__: list[str]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        if args and kwargs:
            raise PySparkValueError("A Row takes values with names or without, but not both.", "CANNOT_SET_TOGETHER")
        row = super().__new__(cls, args or kwargs.values())
        if kwargs:
            row.__fields__ = list(kwargs)
        return row

    def _names(self) -> list[str] | None:
        return vars(self).get("__fields__")

    def asDict(self, recursive: bool = False) -> dict[str, Any]:
        if self._names() is None:
            raise PySparkTypeError("This Row has no names for its values.", "CANNOT_CONVERT_TYPE")
        return {name: _plain(value) if recursive else value for name, value in zip(self.__fields__, self, strict=False)}

    def __call__(self, *values: Any) -> "Row":
        if len(values) > len(self):
            raise PySparkValueError(f"{self!r} has only {len(self)} fields.", "TOO_MANY_VALUES")
        return named_row(list(self), list(values))

    def __contains__(self, item: object) -> bool:
        return item in (self._names() or list(self))

    def __getitem__(self, item: str | SupportsIndex | slice) -> Any:
        if not isinstance(item, str):
            return super().__getitem__(item)
        if item not in (self._names() or []):
            raise PySparkValueError(f"The Row has no field {item!r}.")
        return self[self.__fields__.index(item)]

    def __getattr__(self, name: str) -> Any:
        if name not in (self._names() or []):
            raise PySparkAttributeError(f"The Row has no field `{name}`.", "ATTRIBUTE_NOT_SUPPORTED")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "__fields__":
            raise PySparkRuntimeError("A Row cannot be changed.", "READ_ONLY")
        vars(self)[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return (Row, tuple(self)) if self._names() is None else (named_row, (self.__fields__, list(self)))

    def __repr__(self) -> str:
        if self._names() is None:
            return f"<Row({', '.join(map(repr, self))})>"
        return f"Row({', '.join(f'{name}={value!r}' for name, value in zip(self.__fields__, self, strict=False))})"


def named_row(names: list[str], values: list[Any]) -> Row:
    row = Row(*values)
    row.__fields__ = names
    return row


def _plain(value: Any) -> Any:
    if isinstance(value, Row):
        return value.asDict(True)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value
