#!/bin/sh
# Fetches Delta Lake's jars for the Spark judge, with Maven, unless they are there already.
set -eu
folder=${MILLPOND_DELTA_JARS:-.venv/delta-jars}
version=4.4.0
for name in delta-spark_4.1_2.13 delta-storage; do
  [ -f "$folder/$name-$version.jar" ] ||
    mvn --quiet --batch-mode dependency:copy -Dartifact="io.delta:$name:$version" -DoutputDirectory="$folder"
done
