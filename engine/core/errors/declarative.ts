export const declarativeErrors = {
  DATASET_READ_TOO_EARLY:
    'Return a DataFrame that does the work, without collect(), count() or a pivot that lists no values.',
  INVALID_FLOW_QUERY_TYPE: 'Read a STREAM for a streaming table, and whole tables for a materialized view.',
  INVALID_CRON_EXPRESSION: 'Write second, minute, hour, day, month and weekday: "0 30 2 * * ?" is every day at 02:30.',
  JOB_ALREADY_RUNNING: 'Wait for that run to end.',
  JOB_CUT_SHORT: 'Its process ended before it did, so its last task may be half done.',
  JOB_INVALID: 'docs/jobs.md describes a job.',
  JOB_NOT_FOUND: 'Name a job under "jobs" in pipeline.json, or a YAML file of a bundle.',
  JOB_NOTHING_TO_REPAIR: 'Run the job without a repair.',
  JOB_TASK_TIMED_OUT: 'Raise its timeout_seconds, or give it less to do.',
  PIPELINE_DATASET_NOT_FOUND: "Check the name, and that the file that defines it is among the pipeline's sources.",
  PIPELINE_DATASET_WITHOUT_FLOW: 'Give it a query, or define a flow that writes it.',
  PIPELINE_DUPLICATE_IDENTIFIERS: 'Give each a name of its own.',
  PIPELINE_SPEC_INVALID: 'docs/pipelines.md lists the keys.',
  PIPELINE_STATEMENT_NOT_ALLOWED: 'Define tables, views and flows here, and run other statements in a notebook.',
  RUN_EMPTY_PIPELINE: 'Define a table in a .sql or .py file, and check that the pipeline includes that file.',
  TABLE_NOT_OF_PIPELINE: 'Choose another name or schema for the dataset, or drop that table first.',
  TABLE_NOT_RESETTABLE: "Leave that table's sources out of the full refresh, or remove its pipelines.reset.allowed.",
  USER_SPECIFIED_AND_INFERRED_SCHEMA_NOT_COMPATIBLE:
    'Make the query give the columns that are listed, with casts if need be.',
} as const;
