export const generalErrors = {
  CANCELLED: 'Run it again when you are ready.',
  DISK_FULL: 'Free some disk space and try again. Nothing that was committed is lost.',
  FAILED_READ_FILE: 'Repair or restore the file, then try again.',
  FILE_ACCESS_DENIED: 'Check the permissions of the file and its folder.',
  FILE_SYSTEM_ERROR: 'Check the file and its folder, then try again.',
  INTERNAL_ERROR: 'This is a fault in Millpond. Please report it, with what you ran.',
  INVALID_OPTION_VALUE: 'Correct the value of the option.',
  LIMIT_EXCEEDED: 'Split the input into smaller parts.',
  NOT_SUPPORTED_YET: 'This is valid in Spark. See the docs for what Millpond supports.',
  OUT_OF_MEMORY: 'Work on less data at a time, or raise MILLPOND_MEMORY_LIMIT.',
  PATH_NOT_ALLOWED: 'Approve the folder in the studio, or pass --allow PATH on the command line.',
  PATH_NOT_FOUND: 'Check the spelling of the path. Relative paths start at the workspace folder.',
} as const;
