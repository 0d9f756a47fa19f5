import { type TableTarget, sqlNameOf, targetKey } from '../../catalog/table-name';
import type { Schema } from '../../core/data-type';
import { StudioError } from '../../core/error';
import type { Options } from '../../core/options';
import { emptyRelation } from '../../core/relation';
import { type DeltaOffset, DeltaSource, type DeltaTable, FILE_METADATA_FIELD, type Snapshot } from '../../delta';
import { RestartNeeded, type Source, type SourceBatch } from '../../streaming/inputs';

/** A Delta table as the source of a stream. */
export class DeltaStreamSource implements Source<DeltaOffset> {
  readonly kind = 'source';
  readonly description: string;
  readonly schema: Schema;
  readonly reader: DeltaSource;
  private upToVersion?: number;

  constructor(
    target: TableTarget,
    readonly table: DeltaTable,
    private readonly pinned: Snapshot,
    options: Options,
    timeZone: string,
  ) {
    this.description = `DeltaSource[${targetKey(target)}]`;
    this.reader = new DeltaSource(table, pinned, options, timeZone, sqlNameOf(target), targetKey(target));
    this.schema = this.reader.schema;
  }

  async limitToAvailable(): Promise<void> {
    this.upToVersion = (await this.table.latest())?.version;
  }

  async nextOffset(
    after: DeltaOffset | undefined,
    { unlimited }: { unlimited: boolean },
  ): Promise<DeltaOffset | undefined> {
    return this.restartingOnNewSchema(this.reader.nextOffset(after, { unlimited, upToVersion: this.upToVersion }));
  }

  async read(after: DeltaOffset | undefined, upTo: DeltaOffset): Promise<SourceBatch<undefined>> {
    if (JSON.stringify(after) === JSON.stringify(upTo)) {
      return {
        numRows: 0,
        rows: ({ usesHidden }) => emptyRelation([...this.schema, ...(usesHidden ? [FILE_METADATA_FIELD] : [])]),
      };
    }
    const { relation, numRows } = await this.restartingOnNewSchema(this.reader.read(after, upTo));
    return {
      numRows: numRows ?? (await this.table.compute.count(relation)),
      rows: async ({ usesHidden }) =>
        usesHidden ? (await this.reader.read(after, upTo, { withMetadata: true })).relation : relation,
    };
  }

  /** In the shape that Spark gives it. */
  shown({ following, ...offset }: DeltaOffset): unknown {
    return { ...offset, sourceVersion: 1 };
  }

  private async restartingOnNewSchema<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (error) {
      const isNewSchema = error instanceof StudioError && error.code === 'DELTA_SCHEMA_CHANGED_WITH_VERSION';
      if (!isNewSchema || ((await this.table.latest())?.version ?? -1) <= this.pinned.version) throw error;
      throw new RestartNeeded(
        new StudioError(error.code, {
          message: error.message,
          fix: 'The stream starts again by itself. To pass new columns on, the hop needs mergeSchema.',
        }),
      );
    }
  }
}
