"""Prints how to submit a job to the Spark that this Python has, as a line of JSON, or what is missing."""

import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "project"))

from lakehouse.errors import PipelineError
from lakehouse.session import check_java, delta_missing, delta_settings, spark_home


def probe() -> dict[str, object]:
    try:
        check_java()
        settings = delta_settings()
        if settings is None:
            raise delta_missing()
    except PipelineError as error:
        return {"error": error.data}
    return {"python": sys.executable, "home": str(spark_home()), "settings": settings}


if __name__ == "__main__":
    print(json.dumps(probe()))
