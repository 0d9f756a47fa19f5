export const sqlErrors = {
  ARITHMETIC_OVERFLOW: 'Cast an operand to a wider type, or use the try_ form of the operation to get NULL.',
  CAST_OVERFLOW: 'Cast to a wider type, or use try_cast to get NULL.',
  DATATYPE_MISSING_SIZE: 'Give a length, such as VARCHAR(20), or use STRING.',
  DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION: 'Use at most 38 digits, or DOUBLE.',
  INCOMPLETE_TYPE_DEFINITION: 'Name what the type holds, such as ARRAY<STRING>.',
  PARSE_SYNTAX_ERROR: 'Check the SQL at this place.',
  TABLE_OR_VIEW_NOT_FOUND: 'Check the name and its schema. SHOW TABLES lists what exists.',
  UNSUPPORTED_DATATYPE: 'Use a Spark type, such as INT, BIGINT, DOUBLE, STRING or TIMESTAMP.',
} as const;
