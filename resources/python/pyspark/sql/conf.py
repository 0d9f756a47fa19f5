from millpond import bridge
from millpond.options import option_text
from millpond.refusals import Refusing

from pyspark.errors import SparkNoSuchElementException

#: What Spark would say of settings that code often reads, and that change nothing here.
_DEFAULTS = {"spark.sql.shuffle.partitions": "200", "spark.app.name": "Millpond", "spark.sql.sources.default": "delta"}
_NO_DEFAULT = object()


class RuntimeConfig(Refusing):
    def set(self, key: str, value: object) -> None:
        bridge.call("setSetting", key=key, value=option_text(value))

    def unset(self, key: str) -> None:
        bridge.call("setSetting", key=key, value=None)

    def get(self, key: str, default: object = _NO_DEFAULT) -> object:
        value = bridge.call("getSetting", key=key)
        value = value if value is not None else _DEFAULTS.get(key, default) if default is _NO_DEFAULT else default
        if value is _NO_DEFAULT:
            raise SparkNoSuchElementException(f"{key} is not set.", "SQL_CONF_NOT_FOUND", "Give get() a default.")
        return value
