import { join } from 'node:path';
import { z } from 'zod';
import { readTextIfExists, writeFileAtomic } from '../core/files';
import { parseJsonFile } from '../core/json-file';
import { withLock } from '../core/lock';
import { type Namespace, SPARK_CATALOG } from './table-name';

export const CATALOG_FILE = 'catalog.json';
export const CATALOG_FORMAT_VERSION = 2;
const strings = z.record(z.string(), z.string());
const described = { comment: z.string().optional(), properties: strings.optional() };

/** Where the names in a stored text are looked up. */
const madeIn = {
  /** Set when it was made without ANSI mode. */
  isAnsi: z.literal(false).optional(),
  currentCatalog: z.string().default(SPARK_CATALOG),
  currentSchema: z.string(),
};

const entry = z.discriminatedUnion('kind', [
  /** A Delta table that lives outside its schema's folder. `location` is as the user wrote it. */
  z.object({ kind: z.literal('delta'), location: z.string() }),
  /** CREATE TABLE … USING csv. `schema` is DDL. */
  z.object({
    kind: z.literal('files'),
    format: z.string(),
    location: z.string(),
    schema: z.string().optional(),
    options: strings,
    /** Absent where only its folders tell. */
    partitionBy: z.array(z.string()).optional(),
    /** Its files are in the table's own folder, and go with it. */
    isManaged: z.boolean().optional(),
    ...described,
  }),
  z.object({
    kind: z.literal('view'),
    sql: z.string(),
    ...madeIn,
    columns: z.array(z.string()).optional(),
    columnComments: strings.optional(),
    ...described,
  }),
]);

/** `type` is DDL, and `default` an expression. */
const parameter = z.object({
  name: z.string(),
  type: z.string(),
  default: z.string().optional(),
  comment: z.string().optional(),
});

/** The times in `body` are in `timeZone`. */
const sqlFunction = z.object({
  parameters: z.array(parameter),
  /** A type, or the columns of a table. */
  returns: z.union([z.string(), z.array(parameter)]),
  body: z.string(),
  ...madeIn,
  timeZone: z.string(),
  isDeterministic: z.boolean(),
  readsData: z.boolean(),
  comment: z.string().optional(),
});

/** A stored function, by `fullName`, and its arguments as SQL: columns or literals. */
const policy = z.object({ function: z.string(), args: z.array(z.string()) });

const governance = z.object({
  owner: z.string().optional(),
  tags: strings.optional(),
  grants: z
    .array(z.object({ principal: z.string(), privilege: z.string(), isDenied: z.boolean().optional() }))
    .optional(),
  /** By name, in lower case. */
  columns: z.record(z.string(), z.object({ tags: strings.optional(), mask: policy.optional() })).optional(),
  rowFilter: policy.optional(),
  /** Of an object that has no other entry. */
  comment: z.string().optional(),
  /** Of an external volume or an external location. */
  location: z.string().optional(),
  /** Only shown: on Databricks too, nobody may use the files of a managed table by their path. */
  managedLocation: z.string().optional(),
  credential: z.string().optional(),
});

const shape = z.object({
  /** Version 1 is from before catalogs were kept apart: see workspace/upgrade.ts. */
  formatVersion: z.literal([1, CATALOG_FORMAT_VERSION]),
  /** By `schemaKey`, and only what a folder cannot say. `location` is where the schema's managed tables go. */
  schemas: z.record(z.string(), z.object({ location: z.string().optional(), ...described })).default({}),
  /** By `fullName`. */
  relations: z.record(z.string(), entry).default({}),
  /** Named likewise. */
  functions: z.record(z.string(), sqlFunction).optional(),
  /** By `securableKey`. A catalog, a volume, an external location or a credential is defined by its entry here. */
  securables: z.record(z.string(), governance).default({}),
  /** The members of each. */
  groups: z.record(z.string(), z.array(z.string())).default({}),
});

export type StoredCatalog = z.output<typeof shape>;
export type Governance = z.output<typeof governance>;
export type Policy = z.output<typeof policy>;
export type StoredRelation = z.output<typeof entry>;
export type StoredFunction = z.output<typeof sqlFunction>;
export type StoredParameter = z.output<typeof parameter>;

export function namespaceOf(made: Pick<StoredFunction, keyof typeof madeIn>): Namespace {
  return { catalog: made.currentCatalog, schema: made.currentSchema };
}

export function storedNamespace({ catalog, schema }: Namespace): Pick<StoredFunction, keyof typeof madeIn> {
  return { currentCatalog: catalog, currentSchema: schema };
}

/** catalog.json: all that the folders of tables do not say. Other processes may change it at any time. */
export class CatalogStore {
  private cached?: { readonly text: string; readonly catalog: StoredCatalog };

  constructor(private readonly folder: string) {}

  async read(): Promise<StoredCatalog> {
    const text = (await readTextIfExists(join(this.folder, CATALOG_FILE))) ?? '{"formatVersion":1}';
    if (this.cached?.text !== text) {
      this.cached = {
        text,
        catalog: parseJsonFile(text, {
          fileName: CATALOG_FILE,
          version: CATALOG_FORMAT_VERSION,
          shape,
          code: 'CATALOG_FILE_INVALID',
        }),
      };
    }
    return this.cached.catalog;
  }

  /** `change` edits a fresh copy in place. Nothing is saved if it throws. */
  update(change: (catalog: StoredCatalog) => void | Promise<void>): Promise<void> {
    return withLock(join(this.folder, '.catalog.lock'), async () => {
      const catalog = structuredClone(await this.read());
      await change(catalog);
      await writeFileAtomic(join(this.folder, CATALOG_FILE), `${JSON.stringify(catalog, null, 2)}\n`);
    });
  }
}
