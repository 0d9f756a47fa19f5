import type { Relation } from '../core/relation';
import type { Compute, Materialized } from './compute';

/** The rows that one piece of work has computed. They can be read until `drop`. */
export class ScratchTables {
  private readonly tables: string[] = [];

  constructor(
    private readonly compute: Compute,
    private readonly signal?: AbortSignal,
  ) {}

  readonly hold = async (relation: Relation): Promise<Materialized> => {
    const rows = await this.compute.materialize(relation, this.signal);
    this.tables.push(rows.table);
    return rows;
  };

  async drop(): Promise<void> {
    const drops = this.tables.splice(0).map((table) => `DROP TABLE IF EXISTS ${table}`);
    if (drops.length > 0) await this.compute.run(drops.join('; '));
  }
}
