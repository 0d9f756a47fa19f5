// Files that are read whole, by a statement or at each batch of a stream.
import type { Compute } from '../../compute/compute';
import type { Schema } from '../../core/data-type';
import { digestOf } from '../../core/digest';
import { type ErrorData, StudioError } from '../../core/error';
import type { Relation } from '../../core/relation';
import { type FileSchema, outputSchema } from '../../ingest/file-schema';
import type { InputFile } from '../../ingest/files/listing';
import { type FileBatch, isIgnorable, readFiles } from '../../ingest/read-files';
import type { ReaderSettings } from '../../ingest/reader-settings';
import type { ReadNeeds } from '../../ingest/typed-rows';
import { warningsAbout } from '../../ingest/warnings';
import type { ScanNeeds } from '../../sql';
import type { StaticInput } from '../../streaming/inputs';

export interface FilesToRead {
  readonly key: string;
  readonly compute: Compute;
  readonly settings: ReaderSettings;
  readonly schema: FileSchema;
  list(signal?: AbortSignal): Promise<readonly InputFile[]>;
  warn(warning: ErrorData): void;
}

export type FilePin = readonly (readonly [path: string, size: number, mtimeMs: number])[];

export function pinOf(files: readonly InputFile[]): FilePin {
  return files.map(({ path, size, mtimeMs }) => [path, size, mtimeMs]);
}

/** A listing can be long, so a commit records its size and a digest. */
export function shownPin(pin: FilePin): unknown {
  return { numFiles: pin.length, digest: digestOf(pin) };
}

/** Files read whole. They are parsed again only when their listing changes. */
export class FilesInput implements StaticInput<FilePin> {
  readonly kind = 'static';
  readonly key: string;
  readonly schema: Schema;
  /** The files as the last `pin` found them. */
  listed?: readonly InputFile[];
  private cached?: { readonly pin: string; readonly batch: Promise<FileBatch> };

  constructor(readonly files: FilesToRead) {
    this.key = files.key;
    this.schema = outputSchema(files.schema, files.settings);
  }

  async pin(signal?: AbortSignal): Promise<FilePin> {
    return pinOf((this.listed = await this.files.list(signal)));
  }

  shown(pin: FilePin): unknown {
    return shownPin(pin);
  }

  async canRead(pin: FilePin, signal?: AbortSignal): Promise<boolean> {
    const present = new Set((await this.pin(signal)).map(String));
    return pin.every((file) => present.has(String(file)));
  }

  async read(pin: FilePin, { usesHidden }: ScanNeeds, signal?: AbortSignal): Promise<Relation> {
    if (this.cached?.pin !== JSON.stringify(pin)) {
      const previous = this.close();
      this.cached = { pin: JSON.stringify(pin), batch: previous.then(() => this.load(pin, signal)) };
    }
    return (await this.cached.batch).rows(usesHidden);
  }

  /** The same rows with their lines. The caller drops them. */
  readWithLines(pin: FilePin, signal?: AbortSignal): Promise<FileBatch> {
    return this.load(pin, signal, { needsLines: true });
  }

  async close(): Promise<void> {
    const batch = this.cached?.batch;
    this.cached = undefined;
    await (await batch?.catch(() => undefined))?.drop();
  }

  private async load(pin: FilePin, signal?: AbortSignal, needs?: ReadNeeds): Promise<FileBatch> {
    const { compute, settings, schema } = this.files;
    const pinned = new Set(pin.map(([path]) => path));
    const files = (this.listed ?? (await this.files.list(signal))).filter(({ path }) => pinned.has(path));
    const batch = await readFiles(compute, files, settings, schema, signal, needs);
    for (const [index, outcome] of batch.outcomes.entries()) {
      if ('report' in outcome)
        warningsAbout(files[index]?.shownPath ?? '', outcome.report, 'query').forEach(this.files.warn);
      else if (isIgnorable(outcome.error.code, settings)) this.files.warn(outcome.error);
      else {
        await batch.drop();
        throw StudioError.fromData(outcome.error);
      }
    }
    return batch;
  }
}
