// A Delta table that is read whole: by a statement, or again at each batch of a flow.
import { type Schema, sameSchema } from '../../core/data-type';
import { StudioError } from '../../core/error';
import type { Relation } from '../../core/relation';
import type { DeltaTable, Snapshot } from '../../delta';
import type { ScanNeeds } from '../../sql';
import { RestartNeeded, type StaticInput, fixedInput } from '../../streaming/inputs';

interface VersionPin {
  readonly id: string;
  readonly version: number;
}

function scanOf(snapshot: Snapshot, { predicates, usesHidden }: ScanNeeds): Promise<Relation> {
  return snapshot.scan({ predicates, withMetadata: usesHidden });
}

export function snapshotInput(key: string, snapshot: Snapshot): StaticInput<null> {
  return fixedInput(`${key}@${snapshot.version}`, (needs) => scanOf(snapshot, needs));
}

/** Reads the table's latest version each time. `schema` is the one that the query was analysed with. */
export function latestInput(key: string, table: DeltaTable, schema: Schema, rowsOf = scanOf): StaticInput<VersionPin> {
  const current = async (): Promise<Snapshot> => {
    const latest = await table.latest();
    if (latest && sameSchema(latest.schema, schema)) return latest;
    const message = `${key} was ${latest ? 'given other columns' : 'dropped'}.`;
    throw new RestartNeeded(
      new StudioError('DELTA_SCHEMA_CHANGED_WITH_VERSION', { message, fix: 'The stream starts again by itself.' }),
    );
  };
  const pinned = async ({ id, version }: VersionPin): Promise<Snapshot | undefined> => {
    const latest = await current();
    if (latest.id !== id || version > latest.version) return undefined;
    if (version === latest.version) return latest;
    const earlier = (await table.commitAt(version)) && (await table.snapshot({ version }));
    return earlier && sameSchema(earlier.schema, schema) ? earlier : undefined;
  };
  return {
    kind: 'static',
    key,
    pin: () => current().then(({ id, version }) => ({ id, version })),
    canRead: async (pin) => (await pinned(pin)) !== undefined,
    async read(pin, needs) {
      // A batch that is rerun has committed nothing, so where the pinned version has expired or no longer fits, the latest is as right.
      return rowsOf((await pinned(pin)) ?? (await current()), needs);
    },
  };
}
