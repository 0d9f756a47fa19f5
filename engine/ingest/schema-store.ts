import { join } from 'node:path';
import { z } from 'zod';
import type { Schema } from '../core/data-type';
import { schemaDdl } from '../core/ddl';
import { parseSchema } from '../core/ddl-parse';
import { createFileAtomic, numberedFiles } from '../core/files';
import { formatVersioned, readVersioned } from '../core/versioned-file';
import type { FileSchema } from './file-schema';

const stored = z.object({
  columns: z.string(),
  partitions: z.string(),
  timeMs: z.number(),
  cause: z.string(),
  keepsCodes: z.boolean().optional(),
});

export interface SchemaVersion extends FileSchema {
  readonly version: number;
  readonly timeMs: number;
  /** One sentence on why this version came about. */
  readonly cause: string;
}

function parseColumns(ddl: string): Schema {
  return ddl === '' ? [] : parseSchema(ddl);
}

/** The inferred schema of a zone and its history: `_schemas/0`, `_schemas/1`, … */
export class SchemaStore {
  private readonly folder: string;

  constructor(schemaLocation: string) {
    this.folder = join(schemaLocation, '_schemas');
  }

  async latest(): Promise<SchemaVersion | undefined> {
    const version = (await numberedFiles(this.folder)).at(-1);
    return version === undefined ? undefined : this.read(version);
  }

  async history(): Promise<SchemaVersion[]> {
    const versions = await Promise.all((await numberedFiles(this.folder)).map((version) => this.read(version)));
    return versions.flatMap((version) => version ?? []);
  }

  /** Stores `version`. If another stream that shares the location was first, its schema stands. */
  async add({ version, columns, partitions, timeMs, cause, keepsCodes }: SchemaVersion): Promise<void> {
    const entry = { columns: schemaDdl(columns), partitions: schemaDdl(partitions), timeMs, cause, keepsCodes };
    await createFileAtomic(join(this.folder, String(version)), formatVersioned([entry]));
  }

  private async read(version: number): Promise<SchemaVersion | undefined> {
    const [entry] = (await readVersioned(join(this.folder, String(version)), z.tuple([stored]))) ?? [];
    return (
      entry && { ...entry, version, columns: parseColumns(entry.columns), partitions: parseColumns(entry.partitions) }
    );
  }
}
