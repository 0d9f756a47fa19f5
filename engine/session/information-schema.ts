// The views of information_schema, with the columns of Databricks' that have a meaning here.
import { InputOpener } from '../binder/input-opener';
import { Resolver } from '../binder/resolver';
import type { CatalogEntry } from '../catalog/catalog';
import type { StoredCatalog } from '../catalog/catalog-store';
import { policyFunction } from '../catalog/policies';
import { type SecurableName, governanceOf, listSecurables, ownerOf } from '../catalog/securables';
import {
  INFORMATION_SCHEMA,
  type Namespace,
  SPARK_CATALOG,
  SPARK_DEFAULT,
  SYSTEM_CATALOG,
  catalogNamed,
  fullName,
  namesIn,
  qualify,
  qualifySchema,
  schemaKey,
  sqlNameOf,
} from '../catalog/table-name';
import { listVolumes } from '../catalog/volumes';
import { type Schema, simpleString } from '../core/data-type';
import { parseSchema } from '../core/ddl-parse';
import { StudioError } from '../core/error';
import { present } from '../core/invariants';
import { findNamed } from '../core/records';
import type { Literal, Relation } from '../core/relation';
import { didYouMean } from '../core/suggest';
import { type TableFunctionCall, analyzeQuery, parseQuery, schemaOf } from '../sql';
import type { SecurableType } from '../sql/statements';
import { volumeFacts } from './statements/describe-containers';
import { type NameScope, listSchemas } from './statements/names';
import { resultOf } from './statements/results';
import { grantsOn } from './statements/securables';
import { DATASET_TYPE } from './pipeline/event-log';

type Row = readonly Literal[];

/** The objects of one catalog, or of all. */
class Inventory {
  constructor(
    readonly scope: NameScope,
    readonly stored: StoredCatalog,
    private readonly catalogs: readonly string[],
  ) {}

  async objects(type: SecurableType): Promise<SecurableName[]> {
    const { workspace } = this.scope;
    if (type === 'catalog') return this.catalogs.map((catalog) => ({ type, parts: [catalog] }));
    const found: SecurableName[] = [];
    for (const catalog of this.catalogs) {
      for (const schema of await listSchemas(workspace, catalog)) {
        if (type === 'schema') found.push({ type, parts: [catalog, schema] });
        else
          for (const name of await this.namesIn({ catalog, schema }, type))
            found.push({ type, parts: [catalog, schema, name] });
      }
    }
    return found;
  }

  /** The rows that `rowsOf` gives for each object, each after that object's name. */
  async rows(type: SecurableType, rowsOf: (name: SecurableName) => Row[] | Promise<Row[]>): Promise<Row[]> {
    const all: Row[] = [];
    for (const name of await this.objects(type))
      for (const row of await rowsOf(name)) all.push([...name.parts, ...row]);
    return all;
  }

  /** A damaged table or a broken view must not hide the others, and so is listed without what cannot be read. */
  entry({ parts }: SecurableName): Promise<CatalogEntry | undefined> {
    return this.scope.workspace.catalog.find(qualify(parts, SPARK_DEFAULT)).catch(() => undefined);
  }

  async columns(name: SecurableName): Promise<Schema> {
    const entry = await this.entry(name);
    if (entry?.kind === 'delta') return (await entry.table.latest())?.schema ?? [];
    const inputs = new InputOpener({ workspace: this.scope.workspace });
    const resolver = new Resolver(
      { ...this.scope, pipeline: this.scope.workspace.pipeline, isAnsi: true, timeZone: 'UTC' },
      {
        source: (source, timeZone) => inputs.source(source, timeZone),
        // A view may itself read information_schema, of which only the columns are needed.
        call: async (call, scope) =>
          call.name === INFORMATION_SCHEMA
            ? { schema: parseSchema(viewNamed(call).columns), handle: undefined }
            : inputs.call(call, scope),
      },
    );
    const query = parseQuery(`SELECT * FROM ${sqlNameOf(qualify(name.parts, SPARK_DEFAULT))}`);
    return analyzeQuery(query, resolver)
      .then(schemaOf, () => [])
      .finally(() => inputs.close());
  }

  private async namesIn(namespace: Namespace, type: SecurableType): Promise<string[]> {
    const { catalog, paths } = this.scope.workspace;
    if (type === 'volume') return listVolumes(this.stored, namespace, paths);
    if (type === 'function') return namesIn(namespace, this.stored.functions).sort();
    return (await catalog.listTables(namespace)).map(({ name }) => name);
  }
}

interface View {
  /** As DDL. */
  readonly columns: string;
  rows(inventory: Inventory): Row[] | Promise<Row[]>;
}

/** `columns` are names, and each is a STRING unless a type follows it after a colon. */
function view(columns: string, rows: View['rows']): View {
  const typed = columns
    .split(/\s+/)
    .map((column) => (column.includes(':') ? column.replace(':', ' ') : `${column} STRING`));
  return { columns: typed.join(', '), rows };
}

/** A view with rows for each object of a type, which begin with the parts of its name. */
function viewOf(
  type: SecurableType,
  columns: string,
  rowsOf: (name: SecurableName, inventory: Inventory) => Row[] | Promise<Row[]>,
): View {
  return view(columns, (inventory) => inventory.rows(type, (name) => rowsOf(name, inventory)));
}

function privileges(type: SecurableType, nameColumns: string): View {
  return viewOf(type, `${nameColumns} grantor grantee privilege_type is_grantable inherited_from`, (name, { stored }) =>
    grantsOn(name, stored).map(({ principal, privilege, on }) => [
      ownerOf(stored, on),
      principal,
      privilege.replaceAll(' ', '_'),
      'NO',
      on === name ? 'NONE' : on.type.toUpperCase(),
    ]),
  );
}

function tags(type: SecurableType, nameColumns: string): View {
  return viewOf(type, `${nameColumns} tag_name tag_value`, (name, { stored }) =>
    Object.entries(governanceOf(stored, name).tags ?? {}),
  );
}

async function tableRow(name: SecurableName, inventory: Inventory): Promise<Row[]> {
  const [entry, owner] = [await inventory.entry(name), ownerOf(inventory.stored, name)];
  if (!entry) return [[null, null, owner]];
  if (entry.kind === 'view') return [['VIEW', 'NO', owner, entry.comment]];
  if (entry.kind === 'files')
    return [
      [
        entry.isManaged ? 'MANAGED' : 'EXTERNAL',
        'NO',
        owner,
        entry.comment,
        entry.format.toUpperCase(),
        entry.location,
      ],
    ];
  const { flows, paths } = inventory.scope.workspace;
  const latest = await entry.table.latest();
  const [writer] = (await flows.graph())
    .writersOf(entry.table.folder)
    .filter(({ flow }) => flow.provider.kind === 'pipelineFile');
  const ofHop = writer && (writer.isView ? 'MATERIALIZED_VIEW' : 'STREAMING_TABLE');
  const type = ofHop ?? latest?.metadata.configuration[DATASET_TYPE] ?? (entry.isExternal ? 'EXTERNAL' : 'MANAGED');
  const times = [latest?.metadata.createdTime, latest?.timestampMs].map((ms) =>
    ms === undefined ? null : new Date(ms),
  );
  return [[type, 'YES', owner, latest?.metadata.description, 'DELTA', paths.shown(entry.table.folder), ...times]];
}

const SQL_TYPE_NAMES: Readonly<Record<string, string>> = { bigint: 'LONG', smallint: 'SHORT', tinyint: 'BYTE' };

async function columnRows(name: SecurableName, inventory: Inventory): Promise<Row[]> {
  const entry = await inventory.entry(name);
  const comments = entry?.kind === 'view' ? entry.columnComments : undefined;
  const partitions = entry?.kind === 'delta' ? ((await entry.table.latest())?.metadata.partitionColumns ?? []) : [];
  return (await inventory.columns(name)).map(({ name: column, type, nullable, metadata }, position) => {
    const whole = simpleString(type);
    const bare = whole.replace(/[(< ].*/s, '');
    const comment = findNamed(comments, column)?.[1] ?? metadata?.comment;
    return [
      column,
      position,
      nullable ? 'YES' : 'NO',
      whole,
      SQL_TYPE_NAMES[bare] ?? bare.toUpperCase(),
      partitions.includes(column) ? partitions.indexOf(column) : null,
      typeof comment === 'string' ? comment : null,
    ];
  });
}

const TABLE = 'table_catalog table_schema table_name';
const VOLUME = 'volume_catalog volume_schema volume_name';
const ROUTINE = 'routine_catalog routine_schema routine_name';

const VIEWS: Readonly<Record<string, View>> = {
  catalogs: viewOf('catalog', 'catalog_name catalog_owner comment', (name, { stored }) => [
    [ownerOf(stored, name), governanceOf(stored, name).comment],
  ]),
  schemata: viewOf('schema', 'catalog_name schema_name schema_owner comment', (name, { stored }) => [
    [
      ownerOf(stored, name),
      findNamed(stored.schemas, schemaKey(qualifySchema(name.parts, SPARK_CATALOG)))?.[1].comment,
    ],
  ]),
  tables: viewOf(
    'table',
    `${TABLE} table_type is_insertable_into table_owner comment data_source_format storage_path created:TIMESTAMP last_altered:TIMESTAMP`,
    tableRow,
  ),
  columns: viewOf(
    'table',
    `${TABLE} column_name ordinal_position:INT is_nullable full_data_type data_type partition_index:INT comment`,
    columnRows,
  ),
  views: viewOf('table', `${TABLE} view_definition`, async (name, inventory) => {
    const entry = await inventory.entry(name);
    return entry?.kind === 'view' ? [[entry.sql]] : [];
  }),
  volumes: viewOf('volume', `${VOLUME} volume_type storage_location volume_owner comment`, (name, { stored }) => {
    const noted = governanceOf(stored, name);
    return [[...Object.values(volumeFacts(name, noted)), ownerOf(stored, name), noted.comment]];
  }),
  routines: viewOf(
    'function',
    `${ROUTINE} routine_owner routine_type routine_body data_type routine_definition comment`,
    (name, { stored }) => {
      const { returns, body, comment } = present(stored.functions?.[fullName(qualify(name.parts, SPARK_DEFAULT))]);
      return [
        [ownerOf(stored, name), 'FUNCTION', 'SQL', typeof returns === 'string' ? returns : 'TABLE_TYPE', body, comment],
      ];
    },
  ),
  catalog_privileges: privileges('catalog', 'catalog_name'),
  schema_privileges: privileges('schema', 'catalog_name schema_name'),
  table_privileges: privileges('table', TABLE),
  volume_privileges: privileges('volume', VOLUME),
  routine_privileges: privileges('function', ROUTINE),
  catalog_tags: tags('catalog', 'catalog_name'),
  schema_tags: tags('schema', 'catalog_name schema_name'),
  table_tags: tags('table', 'catalog_name schema_name table_name'),
  volume_tags: tags('volume', 'catalog_name schema_name volume_name'),
  column_tags: viewOf(
    'table',
    'catalog_name schema_name table_name column_name tag_name tag_value',
    (name, { stored }) =>
      Object.entries(governanceOf(stored, name).columns ?? {}).flatMap(([column, own]) =>
        Object.entries(own.tags ?? {}).map((tag) => [column, ...tag]),
      ),
  ),
  row_filters: viewOf('table', `${TABLE} filter_name target_columns`, (name, { stored }) => {
    const { rowFilter } = governanceOf(stored, name);
    return rowFilter ? [[policyFunction(rowFilter), rowFilter.args.join(', ')]] : [];
  }),
  column_masks: viewOf('table', `${TABLE} column_name mask_name using_columns`, (name, { stored }) =>
    Object.entries(governanceOf(stored, name).columns ?? {}).flatMap(([column, { mask }]) =>
      mask ? [[column, policyFunction(mask), mask.args.join(', ')]] : [],
    ),
  ),
  external_locations: view(
    'external_location_name external_location_owner url storage_credential_name comment',
    ({ stored }) =>
      listSecurables(stored, 'external location').map(([name, { location, credential, comment }]) => [
        ...name.parts,
        ownerOf(stored, name),
        location,
        credential,
        comment,
      ]),
  ),
  storage_credentials: view('storage_credential_name storage_credential_owner comment', ({ stored }) =>
    listSecurables(stored, 'storage credential').map(([name, { comment }]) => [
      ...name.parts,
      ownerOf(stored, name),
      comment,
    ]),
  ),
};

export const INFORMATION_VIEWS = Object.keys(VIEWS).sort();

function viewNamed({ args }: TableFunctionCall): View {
  const name = args[1]?.text ?? '';
  const found = findNamed(VIEWS, name);
  if (found) return found[1];
  throw new StudioError('TABLE_OR_VIEW_NOT_FOUND', {
    message: `${INFORMATION_SCHEMA} has no view "${name}".${didYouMean(name, INFORMATION_VIEWS)}`,
    fix: `SHOW VIEWS IN ${INFORMATION_SCHEMA} lists them.`,
  });
}

/** `information_schema('dev', 'tables')`, which is what the binder makes of dev.information_schema.tables. */
export async function informationRows(call: TableFunctionCall, scope: NameScope): Promise<Relation> {
  const { catalog } = scope.workspace;
  const wanted = catalogNamed(call.args[0]?.text ?? '');
  const catalogs = (await catalog.listCatalogs()).filter((one) => wanted === SYSTEM_CATALOG || one === wanted);
  const { columns, rows } = viewNamed(call);
  return resultOf(columns, await rows(new Inventory(scope, await catalog.store.read(), catalogs)));
}
