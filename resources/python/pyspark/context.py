"""The little of a SparkContext that means something without a cluster."""

from collections.abc import Iterable
from typing import Self

from millpond.refusals import Refusing


class SparkConf(Refusing):
    def __init__(self) -> None:
        self._settings: dict[str, str] = {}

    def set(self, key: str, value: object) -> Self:
        self._settings[key] = str(value)
        return self

    def setAll(self, pairs: Iterable[tuple[str, object]]) -> Self:
        for key, value in pairs:
            self.set(key, value)
        return self

    def setAppName(self, value: str) -> Self:
        return self.set("spark.app.name", value)

    def setMaster(self, value: str) -> Self:
        return self.set("spark.master", value)

    def get(self, key: str, defaultValue: str | None = None) -> str | None:
        return self._settings.get(key, defaultValue)

    def getAll(self) -> list[tuple[str, str]]:
        return list(self._settings.items())


class SparkContext(Refusing):
    version = "4.1.2"
    master = "local[*]"
    appName = "Millpond"
    defaultParallelism = 1
    uiWebUrl = None

    def __init__(self, master: str | None = None, appName: str | None = None, conf: SparkConf | None = None) -> None:
        self._conf = conf or SparkConf()
        self.appName = appName or self.appName

    @classmethod
    def getOrCreate(cls, conf: SparkConf | None = None) -> Self:
        return cls(conf=conf)

    def getConf(self) -> SparkConf:
        return self._conf

    def _changes_no_answer(self, *_settings: object) -> None:
        """Logs and the scheduling of jobs belong to a cluster."""

    setLogLevel = setLocalProperty = setJobDescription = setJobGroup = setCheckpointDir = stop = _changes_no_answer


class StorageLevel:
    NONE, DISK_ONLY, MEMORY_ONLY, MEMORY_AND_DISK, MEMORY_AND_DISK_DESER, OFF_HEAP = range(6)
