"""One server for all of these tests, with a session for each file."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from pyspark.sql import SparkSession

MILLPOND = ["node", str(Path(__file__).parents[3] / "bin/millpond.js")]


@dataclass
class Server:
    folder: Path
    process: subprocess.Popen
    url: str
    sessions: list[SparkSession] = field(default_factory=list)

    @classmethod
    def start(cls, folder):
        command = [*MILLPOND, "connect", folder, "--python", sys.executable]
        variables = {"MILLPOND_HOME": str(folder / ".home"), "PYTHONPATH": str(Path(__file__).parent)}
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | variables)
        return cls(folder, process, process.stdout.readline().strip())

    def session(self):
        """It is kept, since the client can deadlock when Python collects a session on one of gRPC's threads."""
        self.sessions.append(SparkSession.builder.remote(self.url).create())
        return self.sessions[-1]

    def pythons(self):
        """The ids of the processes that it has started."""
        found = subprocess.run(["pgrep", "-P", str(self.process.pid)], capture_output=True, text=True, check=False)
        return list(map(int, found.stdout.split()))


def eventually(holds):
    """For what another process does in its own time."""
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    started = Server.start(tmp_path_factory.mktemp("workspace"))
    yield started
    started.process.terminate()
    assert started.process.wait() == 0


@pytest.fixture(scope="module")
def spark(server):
    session = server.session()
    yield session
    session.stop()


@pytest.fixture
def folder(server, request):
    own = server.folder / request.node.name.replace("[", "_").replace("]", "")
    (own / "in").mkdir(parents=True)
    return own
