// The rows that a full refresh would empty out of a table and not load again.
import { targetKey } from '../../catalog/table-name';
import { makesFileWait } from '../../connectors/files/marks';
import { findField } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { isInside } from '../../core/fence';
import { type Relation, unionAll } from '../../core/relation';
import { asClause, plural } from '../../core/wording';
import {
  type Commit,
  type DeltaTable,
  type Snapshot,
  type Undo,
  batchOf,
  commitName,
  commitsByOthers,
  hasOwnValue,
  rowsWrittenBy,
} from '../../delta';
import { isIgnorable } from '../../ingest/read-files';
import type { HopLinks, TableLink } from '../../pipeline/model/graph';
import { type FreshRows, type FreshStart, freshRowsOf, whyUnrepeatable } from '../../pipeline/replay/fresh-rows';
import { Replay } from '../../pipeline/replay/replay';
import { sumOverRows } from '../../pipeline/replay/row-digest';
import type { PipelineRuntime } from '../../pipeline/run/runtime';
import type { FileNeeds } from './refresh-files';
import type { BrokenHop } from './types';

export interface Risk {
  readonly message: string;
  /** How to keep the rows. */
  readonly advice: string;
}

/** Rows that the hops did not write from their present checkpoints. */
interface Suspects {
  readonly statements: Relation;
  /** Those of each other stream, and of COPY INTO. */
  readonly loads: readonly Relation[];
}

/** Undefined for a hop that cannot be analysed, or has no input yet. */
function lookInside<Result>(
  workspace: PipelineRuntime,
  hop: HopLinks,
  look: (replay: Replay) => Promise<Result>,
): Promise<Result | undefined> {
  return Replay.use(workspace, hop.name, look).catch((error: unknown) => {
    if (error instanceof StudioError) return undefined;
    throw error;
  });
}

export function riskOfGoneFiles({ gone }: FileNeeds): Risk | undefined {
  if (gone.length === 0) return undefined;
  const numRows = gone.reduce((sum, file) => sum + file.numRows, 0);
  return {
    message: `${plural(numRows, 'row')} would be lost: ${plural(gone.length, 'loaded file')} can no longer be read as loaded, such as ${gone[0]?.path}.`,
    advice: 'Put the files back in their zone first.',
  };
}

export function riskOfBroken({ stream, error }: BrokenHop): Risk {
  return {
    message: `The table would stay empty, since ${stream} cannot run: ${asClause(error.message)}`,
    advice: 'Correct the hop first.',
  };
}

/** A hop that would fail again leaves its table empty. */
export async function riskOfFailing(
  workspace: PipelineRuntime,
  hop: HopLinks,
  { failed }: FileNeeds,
): Promise<Risk | undefined> {
  const look = async (replay: Replay): Promise<Risk | undefined> => {
    for (const origin of replay.origins.filter((one) => one.kind === 'files')) {
      const files = origin.files.filter(({ shownPath }) => failed.includes(shownPath));
      const { outcomes = [] } = files.length > 0 ? await replay.readAllFiles({ ...origin, files }) : {};
      for (const [index, outcome] of outcomes.entries()) {
        if (!('error' in outcome) || isIgnorable(outcome.error.code, origin.settings) || makesFileWait(outcome.error))
          continue;
        return {
          message: `The table would stay empty or incomplete, since ${hop.name} fails on ${files[index]?.shownPath}: ${asClause(outcome.error.message)}`,
          advice: 'Set that file aside first.',
        };
      }
    }
    return undefined;
  };
  return lookInside(workspace, hop, look);
}

function describeOthers(others: readonly Commit[] | undefined): string {
  if (!others) return 'the history that would tell who wrote the table has expired';
  const statements = others.filter((commit) => !batchOf(commit) && commit.actions.some(({ add }) => add));
  if (statements.length === 0) return 'the table was filled by a stream whose checkpoint is gone or no longer used';
  const more = statements.length > 3 ? ` and ${plural(statements.length - 3, 'earlier version')}` : '';
  return `the table was changed by ${statements.slice(0, 3).reverse().map(commitName).join(', ')}${more}`;
}

async function suspectsOf(latest: Snapshot, others: readonly Commit[]): Promise<Suspects> {
  const loaderOf = (commit: Commit): string | undefined =>
    commit.info.operation === 'COPY INTO' ? 'COPY INTO' : batchOf(commit)?.queryId;
  const writtenBy = (loader: string | undefined): Promise<Relation> =>
    rowsWrittenBy(
      latest,
      others.filter((commit) => loaderOf(commit) === loader),
    );
  const loaders = new Set(others.flatMap((commit) => loaderOf(commit) ?? []));
  return { statements: await writtenBy(undefined), loads: await Promise.all(Array.from(loaders, writtenBy)) };
}

/** How many of the suspects the table has, and its hops would not write again. */
async function countLost(
  workspace: PipelineRuntime,
  latest: Snapshot,
  writers: readonly HopLinks[],
  { statements, loads }: Suspects,
  { restores }: FileNeeds,
): Promise<number> {
  const restored = new Set(restores.map(({ from }) => from));
  const start: FreshStart = {
    isEmptied: true,
    reads: ({ absolutePath }, { zone }) => isInside(zone.index.folder, absolutePath) || restored.has(absolutePath),
  };
  const parts: (FreshRows & { filled: string[] })[] = [];
  try {
    for (const hop of writers) {
      await lookInside(workspace, hop, async (replay) => {
        const isFilled = latest.layout.storedSchema.filter(
          (one) => hasOwnValue(one) && !findField(replay.hop.query.schema, one.name),
        );
        parts.push({ ...(await freshRowsOf(replay, latest, start)), filled: isFilled.map(({ name }) => name) });
      });
    }
    const ignored = [...new Set(parts.flatMap(({ drifting, filled }) => [...drifting, ...filled]))];
    const isBlind = ignored.length === latest.schema.length;
    const fresh = unionAll(latest.schema, isBlind ? [] : parts.map(({ rows }) => rows));
    const byLoader = Object.fromEntries(loads.map((rows, index) => [`load${index}`, rows]));
    const sides = { stored: await latest.scan(), statements, fresh, ...byLoader };
    // Two loaders of a row have most likely read the same input, and a refresh that undoes such doubling loses nothing.
    const loaded = `greatest(${['fresh', ...Object.keys(byLoader)].join(', ')}) - fresh`;
    const lost = `least(greatest(stored - fresh, 0), statements + ${loaded})`;
    return await sumOverRows(workspace.compute, sides, isBlind ? [] : ignored, lost);
  } finally {
    await Promise.all(parts.map(({ rows }) => rows.drop()));
  }
}

async function queryIdsOf({ flows }: PipelineRuntime, hops: readonly HopLinks[]): Promise<string[]> {
  const ids = hops.map(async ({ name }) => (await flows.checkpoint(name)).readId().catch(() => undefined));
  return (await Promise.all(ids)).filter((id) => id !== undefined);
}

/** Whether the refresh fills this table again with every row that it has had: others have only deleted from it. */
async function getsAllRowsBack(
  workspace: PipelineRuntime,
  table: DeltaTable,
  hops: readonly HopLinks[],
): Promise<boolean> {
  const writers = hops.filter(({ output }) => output?.folder === table.folder);
  if (writers.length === 0) return false;
  const others = await commitsByOthers(table, await table.snapshot(), await queryIdsOf(workspace, writers));
  return others?.every(({ info }) => info.operation === 'DELETE' || info.operation === 'TRUNCATE') ?? false;
}

/**
 * What the hops wrote from their present checkpoints is theirs to write anew, even with an edited query. Any other row
 * is at risk, unless they would write that very row.
 */
export async function riskOfOtherRows(
  workspace: PipelineRuntime,
  link: TableLink,
  hops: readonly HopLinks[],
  needs: FileNeeds,
  undoing?: Undo,
): Promise<Risk | undefined> {
  const table = await workspace.catalog.tableAt(link.folder);
  const latest = await table.latest();
  const writers = hops.filter(({ output }) => output?.folder === link.folder);
  // A materialized view replaces every row at its next batch in any case.
  if (!latest?.files.length || writers.some(({ isView }) => isView)) return undefined;
  const damaged = writers.find(({ name }) => needs.damaged.has(name));
  if (damaged) {
    return {
      message: `The checkpoint of ${damaged.name} is damaged, so nothing tells whether the files behind the ${plural(await workspace.compute.count(await latest.scan()), 'row')} of ${targetKey(link.target)} are all still there.`,
      advice: 'Delete that checkpoint first, and the rows themselves are compared.',
    };
  }
  const isRefilled = (input: DeltaTable): Promise<boolean> => getsAllRowsBack(workspace, input, hops);
  let doubt: string | undefined;
  for (const hop of writers) {
    doubt ??= await lookInside(workspace, hop, async (replay) =>
      (
        await Promise.all(replay.origins.map((origin) => whyUnrepeatable(replay, origin, { undoing, isRefilled })))
      ).find(Boolean),
    );
  }
  const others = await commitsByOthers(table, latest, await queryIdsOf(workspace, writers));
  if (!doubt && others?.length === 0) return undefined;
  // Where VACUUM has taken what would tell the rows apart, all of them are in question.
  const written = doubt || !others ? undefined : await suspectsOf(latest, others).catch(() => undefined);
  const numRows = await countLost(
    workspace,
    latest,
    writers,
    written ?? { statements: await latest.scan(), loads: [] },
    needs,
  );
  if (numRows === 0) return undefined;
  const names = writers.map(({ name }) => name).join(' or ');
  return {
    message: `${targetKey(link.target)} would lose ${plural(numRows, 'row')} that the hop ${names} would not write again: ${doubt ?? describeOthers(others)}.`,
    advice: 'Copy those rows to another table first, or land them as a file.',
  };
}
