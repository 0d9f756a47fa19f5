// Compares each table with what the landing files give when the whole pipeline is computed afresh.
import { targetKey } from '../catalog/table-name';
import { ScratchTables } from '../compute/scratch-tables';
import { toStudioError } from '../core/error';
import { type Relation, emptyRelation, unionAll } from '../core/relation';
import { asClause, plural } from '../core/wording';
import { alignedByName } from '../delta';
import type { HopLinks, PipelineGraph, TableLink } from '../pipeline/model/graph';
import { DRIFT } from '../pipeline/replay/drift';
import { Recomputation, type Recomputed } from '../pipeline/replay/recompute';
import { Replay } from '../pipeline/replay/replay';
import { digestSql } from '../pipeline/replay/row-digest';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { rowJsonSql } from '../streaming/aside';
import { backlogOf } from './backlog';
import type { TableVerdict } from './types';

const MAX_EXAMPLES = 5;
const NO_COUNTS = { numExpected: 0, numActual: 0, numLost: 0, numDoubled: 0, numUnexpected: 0, numToCome: 0 };

type Counts = typeof NO_COUNTS;

function summaryOf(counts: Counts, backlog: string | undefined): string {
  const { numExpected, numLost, numDoubled, numUnexpected, numToCome } = counts;
  if (backlog) {
    const doubled = numDoubled > 0 ? `${plural(numDoubled, 'row')} doubled` : 'Nothing doubled';
    return `${doubled}${numToCome > 0 ? `, and ${plural(numToCome, 'row')} missing so far` : ''}. ${backlog}.`;
  }
  const unexpected = numUnexpected > 0 ? `, ${plural(numUnexpected, 'row')} that the files do not give` : '';
  if (numLost + numDoubled + numUnexpected > 0)
    return `${plural(numLost, 'row')} lost, ${plural(numDoubled, 'row')} doubled${unexpected}.`;
  return `Nothing lost, nothing doubled. It has exactly the ${plural(numExpected, 'row')} expected.`;
}

class Verification {
  readonly held: ScratchTables;
  private readonly recomputed = new Map<string, Recomputed>();
  /** Why each table is behind, by its folder. */
  private readonly backlogs = new Map<string, string>();

  constructor(
    private readonly workspace: PipelineRuntime,
    private readonly graph: PipelineGraph,
    private readonly signal?: AbortSignal,
  ) {
    this.held = new ScratchTables(workspace.compute, signal);
  }

  /** Call it after the tables that this one is made from. */
  async judge({ target, folder }: TableLink): Promise<TableVerdict> {
    const table = targetKey(target);
    const notes = new Set<string>();
    const unverifiable = (summary: string): TableVerdict => ({
      table,
      verdict: 'unverifiable',
      summary,
      ...NO_COUNTS,
      examples: [],
      notes: [],
    });
    const latest = await (await this.workspace.catalog.tableAt(folder)).latest();
    const parts: Recomputed[] = [];
    for (const hop of this.graph.writersOf(folder)) {
      const part = await this.recompute(hop, table, folder, notes);
      if (typeof part === 'string') return unverifiable(`${hop.name} cannot be recomputed: ${part}`);
      parts.push(part);
    }
    const schema = latest?.schema ?? parts[0]?.rows.schema ?? [];
    const drift = new Map(
      schema.map(({ name }) => {
        const key = name.toLowerCase();
        // The table may have a generated column, or one that an earlier query wrote.
        return [key, Math.max(...parts.map((part) => part.drift.get(key) ?? DRIFT.path))];
      }),
    );
    const rows = unionAll(
      schema,
      parts.map((part) => alignedByName(part.rows, schema, this.workspace.timeZone)),
    );
    this.recomputed.set(table, { rows, drift });
    const ignored = schema.map(({ name }) => name).filter((name) => drift.get(name.toLowerCase()) !== DRIFT.none);
    if (ignored.length > 0) notes.add(`Not compared, as they can differ from run to run: ${ignored.join(', ')}.`);

    const backlog = this.backlogs.get(folder);
    const found = await this.compare(rows, latest ? await latest.scan() : emptyRelation(schema), ignored);
    // Until a hop has caught up, a missing row is yet to come, and an old total is yet to be replaced.
    const counts = backlog
      ? { ...found.counts, numLost: 0, numUnexpected: 0, numToCome: found.counts.numLost }
      : found.counts;
    const isWrong = counts.numLost + counts.numDoubled + counts.numUnexpected > 0;
    return {
      table,
      verdict: isWrong ? 'wrong' : backlog ? 'behind' : 'exact',
      summary: summaryOf(counts, backlog),
      ...counts,
      examples: isWrong ? found.examples : [],
      notes: [...notes],
    };
  }

  /** Gives the reason where it cannot be done. */
  private recompute(hop: HopLinks, target: string, folder: string, notes: Set<string>): Promise<Recomputed | string> {
    const { hold } = this.held;
    const work = async (replay: Replay): Promise<Recomputed | string> => {
      const own = await backlogOf(replay);
      const inherited = hop.inputs.map((input) => 'folder' in input && this.backlogs.get(input.folder)).find(Boolean);
      const backlog = inherited || (own && `${hop.name} has not caught up: ${own}`);
      if (backlog) this.backlogs.set(folder, backlog);
      const scope = { target, upstream: this.recomputed, hold, note: (text: string) => void notes.add(text) };
      const recomputation = new Recomputation(replay, scope);
      const { obstacle } = recomputation;
      return obstacle ? `${obstacle}.` : recomputation.run();
    };
    return Replay.use(this.workspace, hop.name, work, this.signal).catch((thrown: unknown) => {
      if (this.signal?.aborted) throw thrown;
      return asClause(toStudioError(thrown).message);
    });
  }

  private async compare(
    expected: Relation,
    actual: Relation,
    ignored: readonly string[],
  ): Promise<{ counts: Counts; examples: TableVerdict['examples'] }> {
    const { compute } = this.workspace;
    const { schema } = expected;
    const shown = rowJsonSql(
      schema.map((field) => (ignored.includes(field.name) ? { ...field, name: '_metadata' } : field)),
    );
    const side = ({ sql }: Relation, isExpected: boolean): string =>
      `SELECT *, ${digestSql(schema, ignored)} AS digest, ${isExpected} AS is_expected FROM (${sql})`;
    const both = `${side(expected, true)} UNION ALL ${side(actual, false)}`;
    const tally = await this.held.hold({
      schema: [],
      sql: `SELECT digest, count(*) FILTER (is_expected) AS wanted, count(*) FILTER (NOT is_expected) AS found
          FROM (${both}) GROUP BY digest`,
    });
    const total = (value: string): string => `coalesce(sum(${value}), 0)::DOUBLE`;
    const [counts] = await compute.records<Counts>(
      `SELECT ${total('wanted')} AS numExpected, ${total('found')} AS numActual,
        ${total('greatest(wanted - found, 0)')} AS numLost,
        ${total('CASE WHEN wanted > 0 THEN greatest(found - wanted, 0) END')} AS numDoubled,
        ${total('CASE WHEN wanted = 0 THEN found END')} AS numUnexpected, 0 AS numToCome FROM ${tally.table}`,
      this.signal,
    );
    const examples = await compute.records<TableVerdict['examples'][number]>(
      `SELECT left(any_value(${shown}), 500) AS row, wanted::DOUBLE AS numExpected, found::DOUBLE AS numActual FROM (${both})
        JOIN (SELECT * FROM ${tally.table} WHERE wanted <> found ORDER BY found DESC, digest LIMIT ${MAX_EXAMPLES}) USING (digest)
        GROUP BY digest, wanted, found ORDER BY row`,
      this.signal,
    );
    return { counts: counts ?? NO_COUNTS, examples };
  }
}

/** Judges the tables that hops write, each after those that it is made from. With `folder`, only as far as that one. */
export async function verifyPipeline(
  workspace: PipelineRuntime,
  folder?: string,
  signal?: AbortSignal,
): Promise<TableVerdict[]> {
  const graph = await workspace.flows.graph();
  const wanted = graph.withUpstream(folder === undefined ? graph.hops : graph.writersOf(folder));
  const outputs = graph.ordered().flatMap((hop) => (wanted.has(hop) && hop.output ? [hop.output] : []));
  const tables = outputs.filter((link, at) => !outputs.slice(at + 1).some((later) => later.folder === link.folder));
  // A batch that commits meanwhile would look like rows lost or doubled, so running hops wait for the verdict.
  return workspace.streams.whileFrozen(async () => {
    const verification = new Verification(workspace, graph, signal);
    try {
      const verdicts: TableVerdict[] = [];
      for (const table of tables) verdicts.push(await verification.judge(table));
      return verdicts;
    } finally {
      await verification.held.drop();
    }
  });
}
