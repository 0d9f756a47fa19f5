import subprocess
import sys

import pytest
from pyspark.sql import SparkSession

# PySpark's client can hang when Python frees an old session, so all are kept.
sessions = []


@pytest.fixture
def spark(tmp_path):
    command = ["millpond", "connect", tmp_path, "--python", sys.executable]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().strip()
            session = SparkSession.builder.remote(url).create()
            sessions.append(session)
            yield session
            session.stop()
        finally:
            server.terminate()
