"""Starts a standalone Spark cluster on this machine's loopback address: a master and two workers.

Prints the master's URL once both workers have joined, and runs until it is interrupted.
"""

import argparse
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pyspark.find_spark_home import _find_spark_home

HOST = "127.0.0.1"
START_SECONDS = 180


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def start(folder: Path, name: str, role: str, *arguments: str) -> subprocess.Popen[bytes]:
    home = _find_spark_home()  # type: ignore[no-untyped-call]
    environment = os.environ | {
        "SPARK_HOME": home,
        "SPARK_SCALA_VERSION": "2.13",
        "SPARK_LOCAL_IP": HOST,
        "SPARK_LOCAL_DIRS": str(folder),
        "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
    }
    command = [str(Path(home, "bin", "spark-class")), f"org.apache.spark.deploy.{role.lower()}.{role}"]
    with (folder / f"{name}.log").open("wb") as log:
        options = ["--host", HOST, "--webui-port", "0", *arguments]
        return subprocess.Popen([*command, *options], env=environment, stdout=log, stderr=log)


def wait_for(log: Path, text: str, count: int, processes: list[subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while log.read_text().count(text) < count:
        if time.monotonic() > deadline or any(process.poll() is not None for process in processes):
            sys.exit(
                "The cluster did not start.\n" + "".join(one.read_text()[-2000:] for one in log.parent.glob("*.log"))
            )
        time.sleep(0.25)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=0, help="the master's port; by default, a free one")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cores", default="1", help="for each worker")
    parser.add_argument("--memory", default="1g", help="for each worker")
    parser.add_argument("--logs", type=Path, help="a folder in which to keep the logs")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    port = options.port or free_port()
    url = f"spark://{HOST}:{port}"
    processes = []
    with tempfile.TemporaryDirectory(prefix="spark-cluster-") as scratch:
        folder = options.logs or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            processes.append(start(folder, "master", "Master", "--port", str(port)))
            wait_for(folder / "master.log", "ALIVE", 1, processes)
            for name in (f"worker-{number + 1}" for number in range(options.workers)):
                sizes = ["--cores", options.cores, "--memory", options.memory]
                processes.append(start(folder, name, "Worker", *sizes, "--work-dir", str(folder / name), url))
            wait_for(folder / "master.log", "Registering worker", options.workers, processes)
            print(url, flush=True)
            processes[0].wait()
        except KeyboardInterrupt:
            pass
        finally:
            for process in reversed(processes):
                process.terminate()
                process.wait()


if __name__ == "__main__":
    main()
