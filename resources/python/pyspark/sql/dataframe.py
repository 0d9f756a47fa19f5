"""A DataFrame is an analysed query. Each step makes a new one, and no row is read until an action asks."""

import itertools
import random
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, reduce
from operator import and_, attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Self, cast

from millpond import bridge, frame_rdds, frames, tree
from millpond.display import display
from millpond.refusals import missing_member, refuse, wrong_type
from millpond.tree import Node
from millpond.values import decoder

from pyspark.errors import AnalysisException, PySparkIndexError, PySparkValueError
from pyspark.rdd import RDD
from pyspark.sql.column import Column, flattened, of_column, of_condition, sort_key
from pyspark.sql.group import GroupedData
from pyspark.sql.missing_values import DataFrameNaFunctions, Subset
from pyspark.sql.observation import Observation, observed
from pyspark.sql.stat import DataFrameStatFunctions
from pyspark.sql.types import Row, StructType
from pyspark.storagelevel import StorageLevel

if TYPE_CHECKING:
    from pyspark.sql.merge import MergeIntoWriter
    from pyspark.sql.readwriter import DataFrameWriter
    from pyspark.sql.session import SparkSession
    from pyspark.sql.streaming import DataStreamWriter
    from pyspark.sql.writer_v2 import DataFrameWriterV2

Step = Callable[..., "DataFrame"]

_JOINS = {
    **dict.fromkeys(["inner", "cross"], "inner"),
    **dict.fromkeys(["outer", "full", "fullouter"], "full"),
    **dict.fromkeys(["left", "leftouter"], "left"),
    **dict.fromkeys(["right", "rightouter"], "right"),
    **dict.fromkeys(["semi", "leftsemi"], "semi"),
    **dict.fromkeys(["anti", "leftanti"], "anti"),
}


def _join_type(how: str | None, known: Iterable[str] = _JOINS) -> str:
    word = (how or "inner").lower().replace("_", "")
    if word not in known:
        raise AnalysisException(
            f'"{how}" is not a kind of join here.', "UNSUPPORTED_JOIN_TYPE", f"Use one of {', '.join(known)}."
        )
    return _JOINS[word]


def _set_operation(operator: str, keeps_all: bool) -> Step:
    return lambda frame, other: frame._step("setOperation", right=_handle_of(other), operator=operator, all=keeps_all)


def _handle_of(other: object) -> frames.Handle:
    return other._handle if isinstance(other, DataFrame) else wrong_type("NOT_DATAFRAME", "other", other, "a DataFrame")


def _view_maker(scope: str, if_exists: str) -> Callable[["DataFrame", str], None]:
    def create(frame: "DataFrame", name: str) -> None:
        frame._ask("createView", name=tree.object_name(*tree.name_parts(name)), scope=scope, ifExists=if_exists)

    return create


def _texts(names: Iterable[object]) -> list[str]:
    return [name if isinstance(name, str) else wrong_type("NOT_STR", "name", name, "text") for name in names]


def _whole(num: object) -> int:
    return num if isinstance(num, int) else wrong_type("NOT_INT", "num", num, "a whole number")


def _seed_or_any(seed: int | None) -> int:
    return random.SystemRandom().randrange(2**31) if seed is None else seed % 2**31


class DataFrame:
    #: For a table function: its call, and its alias.
    _table_call: Node | None = None
    _level = StorageLevel.MEMORY_AND_DISK_DESER

    def __init__(self, handle: frames.Handle, session: "SparkSession") -> None:
        self._handle = handle
        self.sparkSession = session

    def _with(self, handle: frames.Handle) -> "DataFrame":
        return DataFrame(handle, self.sparkSession)

    def _step(self, kind: str, /, **members: object) -> "DataFrame":
        return self._with(frames.step(kind, input=self._handle, **members))

    def _made(self, call: str, /, **members: object) -> "DataFrame":
        """For a step that the engine makes of several."""
        return self._with(frames.made_by(call, input=self._handle, **members))

    def _ask(self, name: str, /, **arguments: object) -> Any:
        return bridge.call(name, frame=self._handle, **arguments)

    def _own(self, node: Node) -> Column:
        """A name or a star that means this DataFrame's columns, wherever it is used."""
        return Column({**node, "planId": frames.Use("planId", self._handle)})

    def _subquery(self, form: str, *values: Node) -> Column:
        return Column(
            {"kind": "subquery", "form": form, "query": frames.Use("frameQuery", self._handle), "values": values}
        )

    @cached_property
    def _names(self) -> list[str]:
        return list(self._ask("columns"))

    @property
    def _jdf(self) -> SimpleNamespace:
        """Courses reach a batch's session as `df._jdf.sparkSession()`."""
        return SimpleNamespace(sparkSession=lambda: self.sparkSession)

    # What it is

    @property
    def schema(self) -> StructType:
        return StructType.fromJson(self._ask("schema"))

    @property
    def columns(self) -> list[str]:
        return self._names[:]

    @property
    def dtypes(self) -> list[tuple[str, str]]:
        return [(field.name, field.dataType.simpleString()) for field in self.schema]

    @property
    def isStreaming(self) -> bool:
        return self._handle.is_streaming

    def printSchema(self, level: int | None = None) -> None:
        print(self.schema.treeString(level) if level else self.schema.treeString())

    def explain(self, extended: bool | str | None = None, mode: str | None = None) -> None:
        print(self._ask("explain"))

    def __repr__(self) -> str:
        return f"DataFrame[{', '.join(f'{name}: {kind}' for name, kind in self.dtypes)}]"

    def __getitem__(self, item: Any) -> Any:
        if isinstance(item, Column):
            return self.filter(item)
        if isinstance(item, list | tuple):
            return self.select(*item)
        if isinstance(item, int):
            return self._own({"kind": "name", "parts": [self._names[item]], "position": item % len(self._names)})
        column = self._own(of_column(item))
        if self._names.count(item) != 1:
            # As in Spark, a name that is not there is refused at once.
            self.select(column)
        return column

    def __getattr__(self, name: str) -> Column:
        if name in ("_handle", "_names"):
            raise AttributeError(name)
        if name not in self._names:
            missing_member("DataFrame", name, [*dir(self), *self._names])
        return cast(Column, self[name] if name.isidentifier() else self._own({"kind": "name", "parts": [name]}))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *filter(str.isidentifier, self._names)})

    def _ipython_key_completions_(self) -> list[str]:
        return self.columns

    def sameSemantics(self, other: "DataFrame") -> bool:
        return bool(self._ask("meaning") == self._with(_handle_of(other))._ask("meaning"))

    def semanticHash(self) -> int:
        return hash(self._ask("meaning"))

    def isLocal(self) -> bool:
        return bool(self._ask("isLocal"))

    def colRegex(self, colName: str) -> Column:
        names = [name for name in self._names if re.fullmatch(colName.strip("`"), name, re.IGNORECASE)]
        left_out = [{"kind": "name", "parts": [name]} for name in self._names if name not in names]
        return Column({**tree.named("*"), "except": left_out})

    def metadataColumn(self, colName: str) -> Column:
        return cast(Column, self[colName])

    def scalar(self) -> Column:
        return self._subquery("scalar")

    def exists(self) -> Column:
        return self._subquery("exists")

    # Columns

    def select(self, *cols: Any) -> "DataFrame":
        return self._step("project", expressions=list(map(of_column, flattened(cols))))

    def selectExpr(self, *expr: Any) -> "DataFrame":
        return self._step("project", expressions=list(map(tree.parsed, flattened(expr))))

    def withColumns(self, colsMap: dict[str, Column]) -> "DataFrame":
        for name, column in colsMap.items():
            if not isinstance(name, str):
                wrong_type("NOT_STR", "name", name, "a column's name")
            if not isinstance(column, Column):
                wrong_type("NOT_COLUMN", "col", column, "a Column (write lit(...) for a constant)")
        return self._step("withColumns", aliases=[tree.aliased(column._node, name) for name, column in colsMap.items()])

    def withColumn(self, colName: str, col: Column) -> "DataFrame":
        return self.withColumns({colName: col})

    def withMetadata(self, columnName: str, metadata: dict[str, Any]) -> "DataFrame":
        return self._step("withColumns", aliases=[self[columnName].alias(columnName, metadata=metadata)._node])

    def withColumnsRenamed(self, colsMap: dict[str, str]) -> "DataFrame":
        return self._step("rename", renames=[_texts(pair) for pair in colsMap.items()])

    def withColumnRenamed(self, existing: str, new: str) -> "DataFrame":
        return self.withColumnsRenamed({existing: new})

    def toDF(self, *cols: str) -> "DataFrame":
        return self._step("toDf", names=_texts(cols))

    def to(self, schema: StructType) -> "DataFrame":
        return self._step("toSchema", schema={"$": "schema", "text": schema.json()})

    def drop(self, *cols: Column | str) -> "DataFrame":
        return self._step("drop", dropped=[one if isinstance(one, str) else of_column(one) for one in cols])

    def alias(self, alias: str) -> "DataFrame":
        return self._step("subqueryAlias", alias=_texts([alias])[0])

    def transform(self, func: Step, *args: object, **kwargs: object) -> "DataFrame":
        return self._with(_handle_of(func(self, *args, **kwargs)))

    def unpivot(self, ids: Any, values: Any, variableColumnName: str, valueColumnName: str) -> "DataFrame":
        return self._step(
            "unpivot",
            ids=list(map(of_column, flattened((ids,)))),
            values=None if values is None else list(map(of_column, flattened((values,)))),
            labelName=variableColumnName,
            valueName=valueColumnName,
        )

    melt = unpivot

    def transpose(self, indexColumn: Column | str | None = None) -> "DataFrame":
        return self._made("transpose", index=None if indexColumn is None else of_column(indexColumn))

    # Rows

    def filter(self, condition: Column | str) -> "DataFrame":
        return self._step("filter", condition=of_condition(condition))

    where = filter

    def _by_position(self, column: Any) -> Any:
        if not isinstance(column, int):
            return column
        if not 0 < abs(column) <= len(self._names):
            raise PySparkIndexError(f"There is no column {column}: they count from 1.", "INDEX_NOT_POSITIVE")
        return self[column - 1] if column > 0 else self[-column - 1].desc()

    def orderBy(self, *cols: Any, ascending: bool | list[bool] = True) -> "DataFrame":
        keys = list(map(self._by_position, flattened(cols)))
        if not keys:
            raise PySparkValueError("A sort needs at least one column.", "CANNOT_BE_EMPTY")
        directions = ascending if isinstance(ascending, list) else itertools.repeat(ascending)
        keys = [key if is_up else Column(of_column(key)).desc() for key, is_up in zip(keys, directions, strict=False)]
        return self._step("sort", keys=list(map(sort_key, keys)))

    sort = sortWithinPartitions = orderBy

    def limit(self, num: int) -> "DataFrame":
        return self._step("limit", clause="limit", count=_whole(num))

    def offset(self, num: int) -> "DataFrame":
        return self._step("limit", clause="offset", count=_whole(num))

    def sample(
        self,
        *positional: Any,
        withReplacement: bool | None = None,
        fraction: float | None = None,
        seed: int | None = None,
    ) -> "DataFrame":
        given = list(positional)
        if given and not isinstance(given[0], float):
            withReplacement = given.pop(0)
        fraction = given.pop(0) if given else fraction
        seed = given.pop(0) if given else seed
        if not isinstance(fraction, float):
            wrong_type("NOT_FLOAT", "fraction", fraction, "a float")
        if withReplacement:
            return self._step("sampleWithReplacement", fraction=fraction, seed=_seed_or_any(seed))
        return self._step("sample", bounds=[0, fraction], seed=_seed_or_any(seed))

    def randomSplit(self, weights: list[float], seed: int | None = None) -> list["DataFrame"]:
        if min(weights, default=0) < 0 or sum(weights) <= 0:
            raise PySparkValueError("The weights must be positive.", "VALUE_NOT_POSITIVE")
        # Each part numbers the rows anew, so they have to come in one order.
        rows, own_seed = self.localCheckpoint(), _seed_or_any(seed)
        edges = [0, *(total / sum(weights) for total in itertools.accumulate(weights))]
        return [rows._step("sample", bounds=bounds, seed=own_seed) for bounds in itertools.pairwise(edges)]

    def _deduplicated(self, subset: Iterable[str] | None, within_watermark: bool) -> "DataFrame":
        if isinstance(subset, str):
            wrong_type("NOT_LIST_OR_TUPLE", "subset", subset, f"a list such as [{subset!r}]")
        return self._step("deduplicate", names=_texts(subset or ()), withinWatermark=within_watermark)

    def dropDuplicates(self, subset: Iterable[str] | None = None) -> "DataFrame":
        return self._deduplicated(subset, False)

    drop_duplicates = dropDuplicates

    def dropDuplicatesWithinWatermark(self, subset: Iterable[str] | None = None) -> "DataFrame":
        return self._deduplicated(subset, True)

    def distinct(self) -> "DataFrame":
        return self.dropDuplicates()

    def withWatermark(self, eventTime: str, delayThreshold: str) -> "DataFrame":
        return self._step("withWatermark", eventTime=tree.named(eventTime), delay=_texts([delayThreshold])[0])

    @property
    def na(self) -> DataFrameNaFunctions:
        return DataFrameNaFunctions(self)

    def fillna(self, value: object, subset: Subset = None) -> "DataFrame":
        return self.na.fill(value, subset)

    def dropna(self, how: str = "any", thresh: int | None = None, subset: Subset = None) -> "DataFrame":
        return self.na.drop(how, thresh, subset)

    def replace(self, to_replace: object, value: object = None, subset: Subset = None) -> "DataFrame":
        return self.na.replace(to_replace, value, subset)

    # Groups, joins and unions

    def groupBy(self, *cols: Any) -> GroupedData:
        return GroupedData(self, [of_column(self._by_position(one)) for one in flattened(cols)])

    groupby = groupBy

    def rollup(self, *cols: Any) -> GroupedData:
        return replace(self.groupBy(*cols), _grouping="rollup")

    def cube(self, *cols: Any) -> GroupedData:
        return replace(self.groupBy(*cols), _grouping="cube")

    def groupingSets(self, groupingSets: Iterable[Iterable[Any]], *cols: Any) -> GroupedData:
        return replace(self.groupBy(*cols), _grouping=[list(map(of_column, one)) for one in groupingSets])

    def agg(self, *exprs: Column | dict[str, str]) -> "DataFrame":
        return self.groupBy().agg(*exprs)

    def summary(self, *names: Any) -> "DataFrame":
        chosen = flattened(names) or ["count", "mean", "stddev", "min", "25%", "50%", "75%", "max"]
        return self._step("summary", statistics=_texts(chosen))

    def describe(self, *cols: Any) -> "DataFrame":
        return (self.select(*cols) if cols else self).summary("count", "mean", "stddev", "min", "max")

    @property
    def stat(self) -> DataFrameStatFunctions:
        return DataFrameStatFunctions(self)

    corr, cov = property(attrgetter("stat.corr")), property(attrgetter("stat.cov"))
    approxQuantile, crosstab = property(attrgetter("stat.approxQuantile")), property(attrgetter("stat.crosstab"))
    freqItems, sampleBy = property(attrgetter("stat.freqItems")), property(attrgetter("stat.sampleBy"))

    def join(self, other: "DataFrame", on: Any = None, how: str | None = None) -> "DataFrame":
        parts = [] if on is None else flattened((on,))
        is_by_name = all(isinstance(part, str) for part in parts)
        condition = {"using": parts} if is_by_name else {"on": of_column(reduce(and_, parts))}
        return self._step("join", right=_handle_of(other), type=_join_type(how), **condition)

    def lateralJoin(self, other: "DataFrame", on: Column | None = None, how: str | None = None) -> "DataFrame":
        if not isinstance(other, DataFrame) or not other._table_call:
            refuse("lateralJoin with anything but a function of spark.tvf", "Write LATERAL in spark.sql().")
        kind = _join_type(how, ["inner", "cross", "left", "leftouter"])
        return self._step("lateralJoin", type=kind, on=None if on is None else of_column(on), **other._table_call)

    def crossJoin(self, other: "DataFrame") -> "DataFrame":
        return self.join(other, how="cross")

    union = unionAll = _set_operation("union", True)
    intersect, intersectAll = _set_operation("intersect", False), _set_operation("intersect", True)
    subtract, exceptAll = _set_operation("except", False), _set_operation("except", True)

    def unionByName(self, other: "DataFrame", allowMissingColumns: bool = False) -> "DataFrame":
        return self._step("unionByName", right=_handle_of(other), allowsMissing=bool(allowMissingColumns))

    # Partitions and the cache

    def hint(self, name: str, *parameters: Any) -> "DataFrame":
        """Any other only chooses how a cluster joins."""
        changing = {
            "coalesce": self.coalesce,
            "repartition": self.repartition,
            "repartition_by_range": self.repartition,
        }
        return changing[name.lower()](*parameters) if name.lower() in changing else self

    def repartition(self, numPartitions: Any, *cols: Any) -> "DataFrame":
        is_count = isinstance(numPartitions, int)
        keys = list(map(of_column, flattened(cols if is_count else (numPartitions, *cols))))
        return self._step("repartition", count=numPartitions if is_count else None, keys=keys, shuffles=True)

    def repartitionByRange(self, numPartitions: Any, *cols: Any) -> "DataFrame":
        count, keys = ([numPartitions], cols) if isinstance(numPartitions, int) else ([], (numPartitions, *cols))
        columns = [Column(sort_key(key)["expression"]) for key in flattened(keys)]
        return self.repartition(*count, *columns).orderBy(*keys)

    def coalesce(self, numPartitions: int) -> "DataFrame":
        return self._step("repartition", count=_whole(numPartitions), keys=[], shuffles=False)

    def _num_partitions(self) -> int:
        return int(self._ask("numPartitions"))

    def persist(self, storageLevel: StorageLevel = _level) -> Self:
        self._level = storageLevel
        self._ask("cache")
        return self

    def cache(self) -> Self:
        return self.persist()

    def unpersist(self, blocking: bool = False) -> Self:
        self._ask("uncache")
        return self

    @property
    def is_cached(self) -> bool:
        return bool(self._ask("isCached"))

    @property
    def storageLevel(self) -> StorageLevel:
        return self._level if self.is_cached else StorageLevel.NONE

    def localCheckpoint(self, eager: bool = True, storageLevel: StorageLevel | None = None) -> "DataFrame":
        return self._with(frames.made_by("checkpoint", frame=self._handle))

    checkpoint = localCheckpoint

    # Actions

    def collect(self) -> list[Row]:
        return self.take(None)

    def take(self, num: int | None) -> list[Row]:
        if not self._names:
            return [Row()] * (self if num is None else self.limit(num)).count()
        found = self._ask("collect", limit=num)
        return list(map(decoder(StructType.fromJson(found["schema"])), found["rows"]))

    def head(self, n: int | None = None) -> Row | list[Row] | None:
        return next(iter(self.take(1)), None) if n is None else self.take(n)

    def first(self) -> Row | list[Row] | None:
        return self.head()

    def tail(self, num: int) -> list[Row]:
        return self._made("tail", count=_whole(num)).collect()

    def toLocalIterator(self, prefetchPartitions: bool = False) -> Iterator[Row]:
        return iter(self.collect())

    @property
    def rdd(self) -> RDD:
        return frame_rdds.rdd_of(self)

    def observe(self, observation: Observation | str, *exprs: Column) -> "DataFrame":
        return observed(self, observation, exprs)

    def toJSON(self) -> RDD:
        return frame_rdds.json_of(self)

    def foreach(self, f: Callable[[Row], object]) -> None:
        self.rdd.foreach(f)

    def foreachPartition(self, f: Callable[[Iterator[Row]], object]) -> None:
        self.rdd.foreachPartition(f)

    def inputFiles(self) -> list[str]:
        return list(self._ask("inputFiles"))

    def count(self) -> int:
        return int(self._ask("count"))

    def isEmpty(self) -> bool:
        return self.limit(1).count() == 0

    def show(self, n: int = 20, truncate: bool | int = True, vertical: bool = False) -> None:
        if isinstance(n, bool) or not isinstance(n, int):
            wrong_type("NOT_INT", "n", n, "a number of rows")
        width = 20 if truncate is True else int(truncate)
        print(self._ask("show", numRows=n, truncate=width, isVertical=bool(vertical)))

    def display(self, **options: Any) -> None:
        display(self, **options)

    createOrReplaceTempView = registerTempTable = _view_maker("temporary", "replace")
    createTempView = _view_maker("temporary", "fail")
    createGlobalTempView = _view_maker("global", "fail")
    createOrReplaceGlobalTempView = _view_maker("global", "replace")

    def writeTo(self, table: str) -> "DataFrameWriterV2":
        from pyspark.sql.writer_v2 import DataFrameWriterV2

        return DataFrameWriterV2(self.write._frame, table)

    def mergeInto(self, table: str, condition: Column) -> "MergeIntoWriter":
        from pyspark.sql.merge import MergeIntoWriter

        return MergeIntoWriter(tree.table_name(table), self.sparkSession.table(table), self, of_condition(condition))

    @property
    def write(self) -> "DataFrameWriter":
        from pyspark.sql.readwriter import DataFrameWriter

        if self.isStreaming:
            raise AnalysisException(
                "A stream cannot use write.", "CALL_ON_STREAMING_DATASET_UNSUPPORTED", "Use writeStream."
            )
        return DataFrameWriter(self)

    @property
    def writeStream(self) -> "DataStreamWriter":
        from pyspark.sql.streaming import DataStreamWriter

        if not self.isStreaming:
            raise AnalysisException(
                "Only a stream has writeStream.", "WRITE_STREAM_NOT_ALLOWED", "Use write, or read with readStream."
            )
        return DataStreamWriter(self)
