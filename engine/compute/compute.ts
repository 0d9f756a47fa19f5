import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { join, sep } from 'node:path';
import {
  type DuckDBConnection,
  DuckDBInstance,
  type DuckDBResultReader,
  type DuckDBType,
  type JS,
} from '@duckdb/node-api';
import { quoteReadPath, quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { rm } from '../core/file-moves';
import { type Scratch, makeScratch } from '../core/scratch';
import type { Relation } from '../core/relation';
import { translateDuckError } from './duck-errors';
import { guardingExit } from './exit-guard';
import { type JsonValue, type Nesting, toJsonValue } from './json-values';
import './keep-marks';
import { limitOrDefault, outOfMemory, settingsWithin } from './memory-limit';
import { addScriptFunctions, prepareScripts } from './script-functions';
import { onPoolThread } from './thread-pool';

export interface ComputeOptions {
  /** The only folders that queries can read and write, besides the scratch folder. */
  readonly allowedFolders: readonly string[];
  /** Such as `2GB`. Past it, DuckDB spills to the scratch folder. */
  readonly memoryLimit?: string;
}

/** Rows computed once and held by DuckDB until `drop`. They have a `rowid` in `table`. */
export interface Materialized extends Relation {
  readonly table: string;
  readonly numRows: number;
  drop(): Promise<void>;
}

const MAX_IDLE_CONNECTIONS = 8;
const INTERRUPT_REPEAT_MS = 20;

/** One DuckDB database, in memory, whose file access was fixed when it opened. */
class Database {
  private readonly idle: DuckDBConnection[] = [];
  private readonly busy = new Set<DuckDBConnection>();
  private readonly closing = new AbortController();

  private constructor(private readonly instance: DuckDBInstance) {}

  static async open(
    allowedFolders: readonly string[],
    limits: Readonly<Record<string, string>>,
    scratchFolder: string,
  ): Promise<Database> {
    const database = new Database(
      await DuckDBInstance.create(':memory:', {
        autoinstall_known_extensions: 'false',
        autoload_known_extensions: 'false',
        // Landed files can be rewritten within one tick of their mtime.
        enable_external_file_cache: 'false',
        ...limits,
        temp_directory: join(scratchFolder, `spill-${randomUUID()}`),
      }),
    );
    await database.addFunctions();
    // DuckDB checks a path as it is given, which for a reader is with its glob characters escaped.
    const spellings = (paths: readonly string[]): string =>
      paths.flatMap((path) => [quoteText(path), quoteReadPath(path)]).join(', ');
    const folders = [scratchFolder, ...allowedFolders].map((folder) => join(folder, sep));
    await database.query(`SET GLOBAL TimeZone = 'UTC';
      SET GLOBAL enable_geoparquet_conversion = false;
      SET GLOBAL max_expression_depth = 5000;
      SET allowed_directories = [${spellings(folders)}];
      SET allowed_paths = [${spellings(allowedFolders)}];
      SET enable_external_access = false`);
    return database;
  }

  private async addFunctions(): Promise<void> {
    const connection = await this.instance.connect();
    addScriptFunctions(connection);
    this.idle.push(connection);
  }

  async query(sql: string, signal?: AbortSignal): Promise<DuckDBResultReader> {
    // Many queries may share one signal.
    if (signal) setMaxListeners(0, signal);
    try {
      await prepareScripts(sql);
      return await onPoolThread(() => this.execute(sql, signal), signal);
    } catch (error) {
      throw translateDuckError(signal?.aborted ? signal.reason : error);
    }
  }

  private async execute(sql: string, signal?: AbortSignal): Promise<DuckDBResultReader> {
    this.closing.signal.throwIfAborted();
    const connection = this.idle.pop() ?? (await this.instance.connect());
    this.busy.add(connection);
    let repeat: NodeJS.Timeout | undefined;
    // An interrupt that comes before the query has started is forgotten, so keep sending it.
    const interrupt = (): void => void (repeat = setInterval(() => connection.interrupt(), INTERRUPT_REPEAT_MS));
    signal?.addEventListener('abort', interrupt);
    try {
      signal?.throwIfAborted();
      return await guardingExit(sql, () => connection.runAndReadAll(sql));
    } catch (error) {
      if (sql.startsWith('BEGIN;')) await connection.run('ROLLBACK').catch(() => undefined);
      throw error;
    } finally {
      signal?.removeEventListener('abort', interrupt);
      clearInterval(repeat);
      this.busy.delete(connection);
      if (this.idle.length < MAX_IDLE_CONNECTIONS) this.idle.push(connection);
      else connection.closeSync();
    }
  }

  close(): void {
    this.closing.abort();
    for (const connection of this.busy) connection.interrupt();
    for (const connection of this.idle.splice(0)) connection.closeSync();
    this.instance.closeSync();
  }
}

/** Runs DuckDB SQL off the JavaScript thread. Calls may overlap, and fail only with a StudioError. */
export class Compute {
  private nextId = 0;
  private readonly running = new Set<Promise<unknown>>();

  private constructor(
    private database: Promise<Database>,
    private readonly scratch: Scratch,
    public memoryLimit: string,
  ) {}

  /** A private folder for spooled results and staging files, removed on `close`. */
  get scratchFolder(): string {
    return this.scratch.folder;
  }

  /** The database opens on another thread meanwhile. If that fails, so does every query. */
  static async open({ allowedFolders, memoryLimit }: ComputeOptions): Promise<Compute> {
    const limit = limitOrDefault(memoryLimit);
    const limits = settingsWithin(limit);
    const scratch = await makeScratch();
    const database = Database.open(allowedFolders, limits, scratch.folder).catch((error: unknown) =>
      Promise.reject(translateDuckError(error)),
    );
    database.catch(() => undefined);
    return new Compute(database, scratch, limit);
  }

  /** DuckDB's file access cannot be widened. So at a moment when no query runs, its tables move to a new database. */
  async allow(allowedFolders: readonly string[]): Promise<void> {
    const next = await Database.open(allowedFolders, settingsWithin(this.memoryLimit), this.scratchFolder);
    while (this.running.size > 0) await Promise.allSettled(this.running);
    const before = this.database;
    const file = this.scratchPath('duckdb');
    const copy = (database: Database, tables: string): Promise<unknown> =>
      database.query(`ATTACH ${quoteText(file)} AS moved; COPY FROM DATABASE ${tables}; DETACH moved`);
    const moved = before.then(async (old) => {
      await copy(old, 'memory TO moved');
      await copy(next, 'moved TO memory');
      old.close();
      return next;
    });
    this.database = moved.catch(() => {
      next.close();
      return before;
    });
    await moved.finally(() => rm(file, { force: true }));
  }

  /** Also holds for the queries under way. */
  async setMemoryLimit(limit: string): Promise<void> {
    const settings = Object.entries(settingsWithin(limit));
    await this.query(settings.map(([name, value]) => `SET GLOBAL ${name} = ${quoteText(value)}`).join('; '));
    this.memoryLimit = limit;
  }

  /** Runs a statement, and gives the number of rows that it wrote. */
  async run(sql: string, signal?: AbortSignal): Promise<number> {
    return Number((await this.query(sql, signal)).getRows()[0]?.[0] ?? 0);
  }

  /** Runs `;`-separated statements so that other queries see all of their changes or none. */
  async transaction(statements: string): Promise<void> {
    await this.query(`BEGIN; ${statements}; COMMIT`);
  }

  /** A small result as objects, for counts and metadata. BIGINT comes as `bigint`, a map as `{key, value}[]`. */
  async records<Row = Record<string, JS>>(sql: string, signal?: AbortSignal): Promise<Row[]> {
    return (await this.query(sql, signal)).getRowObjectsJS() as Row[];
  }

  /** The columns of a query as DuckDB types them. */
  async describe(sql: string, signal?: AbortSignal): Promise<{ name: string; type: DuckDBType }[]> {
    const result = await this.query(`${sql} LIMIT 0`, signal);
    return result.columnNames().map((name, index) => ({ name, type: result.columnType(index) }));
  }

  async count(relation: Relation, signal?: AbortSignal): Promise<number> {
    return this.run(`SELECT count(*) FROM (${relation.sql})`, signal);
  }

  /** Every row, in the JSON encoding of the command line. */
  async jsonRows({ sql, schema }: Relation, signal?: AbortSignal, nesting?: Nesting): Promise<JsonValue[][]> {
    const rows = (await this.query(sql, signal)).getRows();
    return rows.map((row) => schema.map(({ type }, index) => toJsonValue(row[index] ?? null, type, nesting)));
  }

  /** Computes a relation once, for work that reads it several times. */
  async materialize({ sql, schema }: Relation, signal?: AbortSignal): Promise<Materialized> {
    const table = `scratch_${this.nextId++}`;
    const numRows = await this.run(`CREATE TABLE ${table} AS ${sql}`, signal);
    const drop = async (): Promise<void> => void (await this.run(`DROP TABLE IF EXISTS ${table}`));
    return { sql: `SELECT * FROM ${table}`, schema, table, numRows, drop };
  }

  /** A path in the scratch folder that nothing else uses. */
  scratchPath(extension: string): string {
    return join(this.scratchFolder, `${this.nextId++}.${extension}`);
  }

  async close(): Promise<void> {
    (await this.database.catch(() => undefined))?.close();
    await this.scratch.remove();
  }

  private async query(sql: string, signal?: AbortSignal): Promise<DuckDBResultReader> {
    const result = this.database.then((database) => database.query(sql, signal));
    this.running.add(result);
    try {
      return await result;
    } catch (error) {
      const isOutOfMemory = error instanceof StudioError && error.code === 'OUT_OF_MEMORY';
      throw isOutOfMemory ? outOfMemory(sql, this.memoryLimit, error.cause) : error;
    } finally {
      this.running.delete(result);
    }
  }
}
