// An error as gRPC carries it, so that the client raises the exception that Spark would have caused.
import { randomUUID } from 'node:crypto';
import { create, toBinary } from '@bufbuild/protobuf';
import { anyPack } from '@bufbuild/protobuf/wkt';
import { Metadata, type StatusObject, status } from '@grpc/grpc-js';
import { type ErrorData, StudioError } from '../core/error';
import { type ExceptionKind, exceptionOf } from '../dataframes/exceptions';
import { ErrorInfoSchema } from './generated/google/rpc/error_details_pb';
import { StatusSchema } from './generated/google/rpc/status_pb';

/** A status travels in headers, of which a client takes 8 KB. It asks for the rest of a longer text. */
const MAX_STATUS_CHARACTERS = 400;
const MAX_KEPT_ERRORS = 50;

export const JAVA_CLASSES: Readonly<Record<ExceptionKind, string>> = {
  AnalysisException: 'org.apache.spark.sql.AnalysisException',
  ArithmeticException: 'java.lang.ArithmeticException',
  ArrayIndexOutOfBoundsException: 'java.lang.ArrayIndexOutOfBoundsException',
  DateTimeException: 'java.time.DateTimeException',
  IllegalArgumentException: 'java.lang.IllegalArgumentException',
  NumberFormatException: 'java.lang.NumberFormatException',
  ParseException: 'org.apache.spark.sql.catalyst.parser.ParseException',
  PySparkNotImplementedError: 'java.lang.UnsupportedOperationException',
  PythonException: 'org.apache.spark.api.python.PythonException',
  SparkNoSuchElementException: 'org.apache.spark.SparkNoSuchElementException',
  SparkRuntimeException: 'org.apache.spark.SparkRuntimeException',
  SparkUpgradeException: 'org.apache.spark.SparkUpgradeException',
  StreamingQueryException: 'org.apache.spark.sql.streaming.StreamingQueryException',
  UnsupportedOperationException: 'java.lang.UnsupportedOperationException',
};

export function errorText({ code, message, fix, trace }: ErrorData): string {
  return [`[${code}] ${message}`, trace, `Fix: ${fix}`].filter(Boolean).join('\n');
}

export function streamFailure(name: string, { code, message, fix, trace }: ErrorData): StudioError {
  return new StudioError('STREAM_FAILED', {
    message: `The stream ${name} stopped with an error: [${code}] ${message}`,
    fix,
    trace,
  });
}

interface WholeError {
  readonly message: string;
  readonly errorTypeHierarchy: string[];
}

export class Statuses {
  /** The newest errors that were cut short, whole, by their ids. */
  readonly kept = new Map<string, WholeError>();

  of(failure: ErrorData, code = status.INTERNAL): StatusObject {
    const error = failure.code === 'CANCELLED' ? { ...failure, code: 'OPERATION_CANCELED' } : failure;
    const { kind, condition } = exceptionOf(error);
    const text = errorText(error);
    const classes = [JAVA_CLASSES[kind]];
    // Through bytes, so that half of a surrogate pair is replaced.
    const details = Buffer.from(text.slice(0, MAX_STATUS_CHARACTERS)).toString();
    const info = create(ErrorInfoSchema, {
      reason: JAVA_CLASSES[kind],
      domain: 'org.apache.spark',
      metadata: {
        classes: JSON.stringify(classes),
        ...(condition && { errorClass: condition }),
        ...(text.length > MAX_STATUS_CHARACTERS && {
          errorId: this.keep({ message: text, errorTypeHierarchy: classes }),
        }),
      },
    });
    const whole = create(StatusSchema, { code, message: details, details: [anyPack(ErrorInfoSchema, info)] });
    const metadata = new Metadata();
    metadata.set('grpc-status-details-bin', Buffer.from(toBinary(StatusSchema, whole)));
    return { code, details, metadata };
  }

  private keep(error: WholeError): string {
    const id = randomUUID();
    this.kept.set(id, error);
    for (const old of [...this.kept.keys()].slice(0, -MAX_KEPT_ERRORS)) this.kept.delete(old);
    return id;
  }
}
