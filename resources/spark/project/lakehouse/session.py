"""Starts Spark with Delta Lake, wherever Delta's jars are."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pyspark
from py4j.protocol import Py4JError  # type: ignore[import-untyped]
from pyspark.errors import PySparkException
from pyspark.find_spark_home import _find_spark_home
from pyspark.sql import SparkSession

from .errors import PipelineError

_EXTENSION = "io.delta.sql.DeltaSparkSessionExtension"
_SPARK_LINE = ".".join(pyspark.__version__.split(".")[:2])
_ON_THIS_MACHINE = re.compile(r"local|spark://(127\.0\.0\.1|localhost):")
_DELTA_FIX = (
    'Run "pip install delta-spark==4.4.0", which fetches the jars from Maven at the first start. '
    "Without a network, put the delta-spark and delta-storage jars in a folder, and name it in DELTA_JARS."
)


def spark_home() -> Path:
    return Path(_find_spark_home())  # type: ignore[no-untyped-call]


def check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(home, "bin")) if home else None)
    fix = 'Install Java 17 or 21, such as with "apt install openjdk-17-jre-headless", or point JAVA_HOME at it.'
    if java is None:
        raise PipelineError("JAVA_NOT_FOUND", f"There is no java in {home or 'the PATH'}.", fix)
    banner = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(\d+)', banner)
    if version is None or int(version[1]) < 17:
        raise PipelineError("JAVA_NOT_FOUND", f"Spark needs Java 17 or later, which {java} is not.", fix)


def _jars_in(folder: Path) -> list[Path]:
    """Delta's two jars, of one version that suits this Spark."""
    for jar in sorted(folder.glob("**/*delta-spark_*2.13-*.jar"), reverse=True):
        name = re.search(r"delta-spark_(?:(\d\.\d)_)?2\.13-([\d.]+)\.jar$", jar.name)
        if name and (name[1] or ("4.0" if name[2].startswith("4.0.") else "4.1")) == _SPARK_LINE:
            storage = next(folder.glob(f"**/*delta-storage-{name[2]}.jar"), None)
            if storage:
                return [jar, storage]
    return []


def _is_delta_configured() -> bool:
    defaults = Path(os.environ.get("SPARK_CONF_DIR", spark_home() / "conf"), "spark-defaults.conf")
    settings = [os.environ.get(name, "") for name in ("PYSPARK_SUBMIT_ARGS", "SPARK_DIST_CLASSPATH")]
    settings += re.findall(r"(?m)^spark\.(?:jars|driver\.extraC).*", defaults.read_text()) if defaults.exists() else []
    return any("delta" in text.lower() for text in settings) or any(spark_home().glob("jars/*delta-spark*"))


def delta_settings(folder: str | None = None) -> dict[str, str] | None:
    """The settings that put Delta on Spark's class path. None if no way is known."""
    named = folder or os.environ.get("DELTA_JARS") or os.environ.get("MILLPOND_DELTA_JARS")
    if named:
        jars = _jars_in(Path(named))
        if not jars:
            raise PipelineError("DELTA_NOT_FOUND", f"{named} has no Delta jars for Spark {_SPARK_LINE}.", _DELTA_FIX)
    elif _is_delta_configured():
        return {}
    else:
        caches = [Path(sys.prefix, "delta-jars"), Path.home() / ".m2/repository/io/delta"]
        jars = next(filter(None, map(_jars_in, [*caches, *Path.home().glob(".ivy2*/jars")])), [])
    if jars:
        return {"spark.jars": ",".join(jar.resolve().as_uri() for jar in jars)}
    try:
        version = metadata.version("delta-spark")
    except metadata.PackageNotFoundError:
        return None
    line = "" if version.startswith("4.0.") else f"_{_SPARK_LINE}"
    return {"spark.jars.packages": f"io.delta:delta-spark{line}_2.13:{version}"}


def delta_missing() -> PipelineError:
    return PipelineError("DELTA_NOT_FOUND", "Spark is here, but Delta Lake's jars are not.", _DELTA_FIX)


def start_spark(name: str, master: str | None, delta_jars: str | None, verbose: bool) -> SparkSession:
    settings = {
        "spark.app.name": name,
        "spark.sql.extensions": _EXTENSION,
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.ui.showConsoleProgress": "false",
        **({} if verbose else {"spark.log.level": "OFF"}),
        **({"spark.master": master} if master else {}),
    }
    # Under spark-submit the JVM is running already, with the jars and the master that were asked for.
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        check_java()
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        if "--master" not in os.environ.get("PYSPARK_SUBMIT_ARGS", ""):
            settings.setdefault("spark.master", "local[*]")
        if _ON_THIS_MACHINE.match(settings.get("spark.master", "")):
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        settings |= delta_settings(delta_jars) or {}
    try:
        spark = SparkSession.builder.config(map={**settings}).getOrCreate()
    except PySparkException as error:
        if "spark.jars.packages" not in settings:
            raise
        message = f"Spark did not start. It had to fetch {settings['spark.jars.packages']} from Maven first."
        raise PipelineError("DELTA_NOT_FOUND", message, _DELTA_FIX) from error
    try:
        jvm = spark._jvm
        assert jvm is not None
        jvm.Thread.currentThread().getContextClassLoader().loadClass(_EXTENSION)
    except Py4JError as error:
        raise delta_missing() from error
    return spark


def configure(spark: SparkSession, time_zone: str) -> None:
    settings = {
        "spark.sql.session.timeZone": time_zone,
        "spark.sql.ansi.enabled": "true",
        # ${name} in a hop's SQL is text.
        "spark.sql.variable.substitute": "false",
        # A row is malformed or not, whichever of its columns a hop selects.
        "spark.sql.csv.parser.columnPruning.enabled": "false",
        # cleanSource ends its work before the run does.
        "spark.sql.streaming.fileSource.cleaner.numThreads": "0",
    }
    context = spark.sparkContext
    if str(context.master).startswith("local"):
        # The defaults, 200 and 50, suit a cluster.
        for key in ("spark.sql.shuffle.partitions", "spark.databricks.delta.snapshotPartitions"):
            settings[key] = context.getConf().get(key) or str(context.defaultParallelism)
    for key, value in settings.items():
        spark.conf.set(key, value)
