// Choosing the session's catalog and schema.
import {
  DEFAULT_SCHEMA,
  INFORMATION_SCHEMA,
  SYSTEM_CATALOG,
  catalogNamed,
  checkedName,
} from '../../catalog/table-name';
import { StudioError } from '../../core/error';
import { didYouMean } from '../../core/suggest';
import { located } from '../../sql';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { listSchemas, requireSchema, schemaNameOf, shownName } from './names';

/** Any catalog will do: it comes into being when something is first made in it. */
export async function useCatalog({ name }: StatementOf<'useCatalog'>, context: StatementContext): Promise<void> {
  const catalog = await located(name.span, () => catalogNamed(checkedName(shownName(name))));
  const known = await context.workspace.catalog.listCatalogs();
  const hint = [...known, SYSTEM_CATALOG].includes(catalog) ? '' : didYouMean(catalog, known);
  if (hint) {
    const message = `There is no catalog "${catalog}" yet, and the first thing made in it will make it.${hint}`;
    context.warn(new StudioError('NO_SUCH_CATALOG_EXCEPTION', { message }).toData());
  }
  context.session.usedNamespace = { catalog, schema: DEFAULT_SCHEMA };
}

/** A name that is no schema here may be a catalog's. */
export async function use({ name, mayBeCatalog }: StatementOf<'use'>, context: StatementContext): Promise<void> {
  const { workspace, session } = context;
  const namespace = await schemaNameOf(name, context);
  const isCatalog =
    mayBeCatalog &&
    name.parts.length === 1 &&
    !(await listSchemas(workspace, namespace.catalog)).includes(namespace.schema) &&
    (await workspace.catalog.listCatalogs()).includes(catalogNamed(namespace.schema));
  if (isCatalog) return useCatalog({ kind: 'useCatalog', name }, context);
  if (namespace.schema !== INFORMATION_SCHEMA) await requireSchema(namespace, name.span, context);
  session.usedNamespace = namespace;
}
