import type { Compute } from '../../compute/compute';
import { ScratchTables } from '../../compute/scratch-tables';
import type { Relation } from '../../core/relation';
import type { RowWatcher } from '../../streaming/compute-batch';
import type { PhaseGate } from '../../streaming/phase-gate';
import { SAMPLED_ROWS } from '../../streaming/status';

/** Keeps the first rows into and out of the last batch that someone watched. */
export class RowSamples {
  private readonly held: ScratchTables;

  constructor(compute: Compute) {
    this.held = new ScratchTables(compute);
  }

  watcherFor({ isWatched, trace }: PhaseGate): RowWatcher | undefined {
    if (!isWatched || !trace) return undefined;
    return async ({ inputs, output }) => {
      await this.held.drop();
      trace.rows = {
        inputs: await Promise.all(inputs.map((rows) => this.keep(rows))),
        output: await this.keep(output),
      };
    };
  }

  private keep({ sql, schema }: Relation): Promise<Relation> {
    return this.held.hold({ sql: `SELECT * FROM (${sql}) LIMIT ${SAMPLED_ROWS}`, schema });
  }
}
