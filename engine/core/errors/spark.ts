export const sparkErrors = {
  COMPARE_OUTSIDE_WORKSPACE: 'Compare a copy of the pipeline whose tables and cleaned zones lie inside the workspace.',
  DELTA_NOT_FOUND: 'Run "pip install delta-spark==4.4.0".',
  ENGINE_WOULD_LOAD_TWICE: 'Do a full refresh of the hop, and then run it on either engine.',
  EXPORT_BLOCKED: 'Mend those hops, or name the others with --stream.',
  EXPORT_DIFFERS: 'Nothing has to be done, unless the pipeline relies on it.',
  EXPORT_FOLDER_IN_USE: 'Name a new or empty folder, or one that holds an earlier export.',
  EXPORT_NOT_CARRIED: 'Change the hop, or leave it out with --stream.',
  JAVA_NOT_FOUND: 'Install Java 17 or 21.',
  SPARK_NOT_FOUND:
    'Run "pip install pyspark==4.1.2 delta-spark==4.4.0" with Python 3.10 or later. MILLPOND_PYTHON names another Python, and SPARK_HOME another Spark.',
  SPARK_RUN_FAILED: "Export the pipeline, and run its main.py with --verbose to see all of Spark's log.",
} as const;
