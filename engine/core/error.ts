import { appErrors } from './errors/app';
import { declarativeErrors } from './errors/declarative';
import { deltaErrors } from './errors/delta';
import { generalErrors } from './errors/general';
import { ingestErrors } from './errors/ingest';
import { kafkaErrors } from './errors/kafka';
import { sparkErrors } from './errors/spark';
import { pythonErrors } from './errors/python';
import { sqlErrors } from './errors/sql';
import { streamingErrors } from './errors/streaming';
import { workspaceErrors } from './errors/workspace';
import type { TextEdit } from './text-edits';
import type { WayOn } from './ways-on';

/** Every error class, with the fix shown when the thrower has no better one. */
const CATALOGUE = {
  ...appErrors,
  ...declarativeErrors,
  ...pythonErrors,
  ...sparkErrors,
  ...workspaceErrors,
  ...streamingErrors,
  ...ingestErrors,
  ...kafkaErrors,
  ...deltaErrors,
  ...sqlErrors,
  ...generalErrors,
};

export type ErrorClass = keyof typeof CATALOGUE;
/** Only these have subclasses. With a pattern for every class, the union is more than TypeScript can compare. */
type WithSubclasses =
  | keyof (typeof sqlErrors & typeof streamingErrors & typeof generalErrors & typeof pythonErrors)
  | 'COLUMN_MASKS_FEATURE_NOT_SUPPORTED'
  | 'DELTA_METADATA_CHANGED'
  | 'EXPECT_TABLE_NOT_VIEW'
  | 'EXPECT_VIEW_NOT_TABLE'
  | 'INVALID_DEFAULT_VALUE'
  | 'INVALID_FLOW_QUERY_TYPE'
  | 'KAFKA_DATA_LOSS'
  | 'MALFORMED_RECORD_IN_PARSING'
  | 'ROW_LEVEL_SECURITY_FEATURE_NOT_SUPPORTED'
  | 'UNKNOWN_FIELD_EXCEPTION';
/** Spark's or Delta's class where one exists, with its subclass after a dot. */
export type ErrorCode = ErrorClass | `${WithSubclasses}.${string}`;

/** Where a fault is. Lines and columns count from 1; `start` and `end` are offsets into the text. */
export interface ErrorPlace {
  /** A file, or a part of the pipeline such as `streams.to_silver.sql`. */
  readonly source?: string;
  readonly line?: number;
  readonly column?: number;
  readonly start?: number;
  readonly end?: number;
}

/** A mechanical repair of the faulty text, which an editor can offer as one click. */
export interface QuickFix {
  readonly label: string;
  readonly edits: readonly TextEdit[];
}

/** One way to read a file that can be read in several. */
export interface Answer {
  readonly label: string;
  /** The reader options that choose it. */
  readonly options: Readonly<Record<string, string>>;
  /** Whether it holds for the zone's other files too. */
  readonly scope: 'zone' | 'file';
}

/** An error as plain data, the form in which it crosses processes. */
export interface ErrorData {
  readonly code: string;
  readonly message: string;
  readonly fix: string;
  readonly place?: ErrorPlace;
  readonly quickFix?: QuickFix;
  /** The values that the user has to choose from. */
  readonly choices?: readonly string[];
  /** Set when a file waits for the user to choose one. */
  readonly answers?: readonly Answer[];
  /** Set when something has stopped rather than double or drop rows. */
  readonly ways?: readonly WayOn[];
  /** The calls in the user's Python that led to it. */
  readonly trace?: string;
}

export interface ErrorDetails extends Omit<ErrorData, 'code' | 'fix'> {
  readonly fix?: string;
  readonly cause?: unknown;
}

export function isErrorCode(code: string): code is ErrorCode {
  return Object.hasOwn(CATALOGUE, errorClassOf(code));
}

export function errorClassOf(code: string): string {
  return code.split('.', 1)[0] ?? code;
}

export class StudioError extends Error {
  override readonly name = 'StudioError';
  readonly fix: string;
  readonly place?: ErrorPlace;
  readonly quickFix?: QuickFix;
  readonly choices?: readonly string[];
  readonly answers?: readonly Answer[];
  readonly ways?: readonly WayOn[];
  readonly trace?: string;

  constructor(
    readonly code: ErrorCode,
    details: ErrorDetails,
  ) {
    super(details.message, { cause: details.cause });
    this.fix = details.fix ?? CATALOGUE[errorClassOf(code) as ErrorClass];
    this.place = details.place;
    this.quickFix = details.quickFix;
    this.choices = details.choices;
    this.answers = details.answers;
    this.ways = details.ways;
    this.trace = details.trace;
  }

  /** The same error, with more known about where it is. One that lies in a file takes no position from other text. */
  at(place: ErrorPlace): StudioError {
    if (this.place?.source !== undefined && place.source === undefined) return this;
    return new StudioError(this.code, { ...this.toData(), cause: this.cause, place: { ...this.place, ...place } });
  }

  toData(): ErrorData {
    const { code, message, fix, place, quickFix, choices, answers, ways, trace } = this;
    return {
      code,
      message,
      fix,
      ...(place && { place }),
      ...(quickFix && { quickFix }),
      ...(choices && { choices }),
      ...(answers && { answers }),
      ...(ways && { ways }),
      ...(trace && { trace }),
    };
  }

  static fromData(data: ErrorData): StudioError {
    return new StudioError(isErrorCode(data.code) ? data.code : 'INTERNAL_ERROR', data);
  }
}

const SYSTEM_ERRORS: Readonly<Record<string, ErrorClass>> = {
  ENOSPC: 'DISK_FULL',
  EDQUOT: 'DISK_FULL',
  EFBIG: 'DISK_FULL',
  EACCES: 'FILE_ACCESS_DENIED',
  EPERM: 'FILE_ACCESS_DENIED',
  EROFS: 'FILE_ACCESS_DENIED',
  EBUSY: 'FILE_BUSY',
  ENOENT: 'PATH_NOT_FOUND',
};

/** The `code` of a Node system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  if (typeof error !== 'object' || error === null || !('syscall' in error) || !('code' in error)) return undefined;
  return String(error.code);
}

const SYSTEM_CALL_VERBS: Readonly<Record<string, string>> = {
  copyfile: 'copy',
  link: 'link',
  mkdir: 'make the folder',
  open: 'open',
  read: 'read',
  rename: 'rename',
  rmdir: 'delete',
  scandir: 'list',
  unlink: 'delete',
  write: 'write',
};

/** Node's `ENOENT: no such file or directory, open 'a'`, as a sentence. */
function inPlainWords(message: string): string {
  const [, cause, call = '', path = 'a file', target] =
    /^[A-Z]+: (.+?), (\w+)(?: '(.*?)'(?: -> '(.*)')?)?$/s.exec(message) ?? [];
  if (cause === undefined) return message;
  return `Could not ${SYSTEM_CALL_VERBS[call] ?? 'use'} ${path}${target === undefined ? '' : ` to ${target}`}: ${cause}.`;
}

/** Gives any thrown value a code and a fix. */
export function toStudioError(error: unknown): StudioError {
  if (error instanceof StudioError) return error;
  if (error instanceof Error && error.name === 'AbortError') {
    return new StudioError('CANCELLED', { message: 'The work was cancelled.' });
  }
  const message = error instanceof Error ? error.message : String(error);
  const system = systemCode(error);
  if (system === undefined) return new StudioError('INTERNAL_ERROR', { message, cause: error });
  return new StudioError(SYSTEM_ERRORS[system] ?? 'FILE_SYSTEM_ERROR', {
    message: inPlainWords(message),
    cause: error,
  });
}

export function placeInText(text: string, start: number, end: number): ErrorPlace {
  const before = text.slice(0, start);
  return { line: before.split('\n').length, column: start - before.lastIndexOf('\n'), start, end };
}

/** `pipeline.json, line 3, column 7`; empty when nothing is known. */
export function describePlace(place: ErrorPlace | undefined): string {
  const { source, line, column } = place ?? {};
  return [source, line && `line ${line}`, column && `column ${column}`].filter(Boolean).join(', ');
}

/** Refuses valid Spark that Millpond lacks. `what` starts the sentence. */
export function notSupportedYet(what: string, details: Omit<ErrorDetails, 'message'> = {}): StudioError {
  return new StudioError('NOT_SUPPORTED_YET', { ...details, message: `${what} is not supported yet.` });
}

export function assertNever(value: never): never {
  throw new StudioError('INTERNAL_ERROR', { message: `Unhandled case: ${JSON.stringify(value)}` });
}
