// A Databricks bundle's YAML: its resources, with its variables filled in.
import { dirname, join } from 'node:path';
import { glob } from 'tinyglobby';
import { z } from 'zod';
import { statIfExists } from '../core/files';
import { isRecord } from '../core/records';
import { type Keys, type YamlValue, checked, invalidAt, readYaml } from './yaml-file';
const MAX_REFERENCE_DEPTH = 10;
const REFERENCE = /\$\{((?:var|bundle|workspace|resources)\.[\w.-]+)\}/g;

const variablesShape = z.record(z.string(), z.unknown()).nullish();
const resourcesShape = z.record(z.string(), z.record(z.string(), z.unknown())).nullish();
const bundleShape = z.object({
  bundle: z.object({ name: z.string().optional() }).optional(),
  python: z.unknown().optional(),
  include: z.array(z.string()).default([]),
  variables: variablesShape,
  resources: resourcesShape,
  targets: z
    .record(
      z.string(),
      z.object({ default: z.boolean().optional(), variables: variablesShape, resources: resourcesShape }).nullable(),
    )
    .default({}),
});

async function rootFileAbove(folder: string): Promise<string | undefined> {
  for (const name of ['databricks.yml', 'databricks.yaml'])
    if (await statIfExists(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : rootFileAbove(dirname(folder));
}

/** The lists whose entries a target overrides by a key. It adds to any other. */
const ENTRY_KEYS: Readonly<Record<string, string>> = { tasks: 'task_key', parameters: 'name' };

function overriddenList(base: readonly unknown[], own: readonly unknown[], key: string | undefined): unknown[] {
  const isSame = (left: unknown, right: unknown): boolean =>
    key !== undefined && isRecord(left) && isRecord(right) && left[key] === right[key];
  return [
    ...base.map((entry) =>
      overridden(
        entry,
        own.find((other) => isSame(entry, other)),
      ),
    ),
    ...own.filter((other) => !base.some((entry) => isSame(entry, other))),
  ];
}

function overridden(base: unknown, own: unknown, name = ''): unknown {
  if (Array.isArray(base) && Array.isArray(own)) return overriddenList(base, own, ENTRY_KEYS[name]);
  if (!isRecord(base) || !isRecord(own)) return own ?? base;
  return Object.fromEntries(Object.keys({ ...base, ...own }).map((key) => [key, overridden(base[key], own[key], key)]));
}

export interface Bundle {
  /** The folder of databricks.yml, or without one that of the file. */
  readonly root: string;
  /** The YAML files that it was read from. */
  readonly files: readonly string[];
  /** Python code may define more resources. It is not run. */
  readonly hasPythonResources: boolean;
  /** By key: those in the file that was named, or all of them if that is databricks.yml. */
  resources(kind: string, everywhere?: boolean): Map<string, YamlValue>;
  /** The resource with its references filled in. Those under `unused` keys are left out, and need no value. */
  filled(resource: YamlValue, unused?: RegExp): YamlValue;
}

/** `given` replaces the values of variables. The default target's go before the bundle's own. */
export async function readBundle(file: string, given: ReadonlyMap<string, string>): Promise<Bundle> {
  const rootFile = (await rootFileAbove(dirname(file))) ?? file;
  const root = dirname(rootFile);
  const top = checked(await readYaml(rootFile), bundleShape);
  const included = await glob(top.include, { cwd: root, absolute: true });
  const files = await Promise.all(
    [...new Set([rootFile, ...included.sort().map((one) => join(one)), file])].map(readYaml),
  );
  const parts = files.map((yaml) => ({ yaml, ...checked(yaml, bundleShape) }));
  const targets = parts.flatMap((part) => Object.entries(part.targets));
  const [targetName = 'dev'] = targets.find(([, one]) => one?.default) ?? targets[0] ?? [];
  const chosen = targets.flatMap(([name, one]) => (name === targetName && one ? [one] : []));
  const values = new Map<string, unknown>([
    ['bundle.name', top.bundle?.name],
    ['bundle.target', targetName],
    ['bundle.environment', targetName],
    ['workspace.file_path', root],
    ['workspace.current_user.short_name', 'user'],
    ['workspace.current_user.id', '1'],
    ['workspace.current_user.domain_friendly_name', 'user'],
    ['workspace.current_user.userName', 'user'],
  ]);
  for (const { variables } of [...parts, ...chosen])
    for (const [name, one] of Object.entries(variables ?? {}))
      values.set(`var.${name}`, isRecord(one) ? one.default : one);
  for (const [name, value] of given) values.set(`var.${name}`, value);

  const resources: Bundle['resources'] = (kind, everywhere = file === rootFile) =>
    new Map(
      parts
        .filter(({ yaml }) => everywhere || yaml.file === file)
        .flatMap(({ yaml, resources: own }) =>
          Object.entries(own?.[kind] ?? {}).map(([key, base]): [string, YamlValue] => {
            const value = chosen.reduce((merged, target) => overridden(merged, target.resources?.[kind]?.[key]), base);
            return [
              key,
              { file: yaml.file, value, placeOf: (keys) => yaml.placeOf(['resources', kind, key, ...keys]) },
            ];
          }),
        ),
    );
  const valueOf = (name: string): unknown => {
    const [start, kind = '', key = '', member = ''] = name.split('.');
    if (start !== 'resources') return values.get(name);
    const resource = resources(kind, true).get(key)?.value;
    // A resource's id is its key here.
    return isRecord(resource) ? (member === 'id' ? key : resource[member]) : undefined;
  };
  const filled: Bundle['filled'] = (resource, unused) => {
    const fill = (value: unknown, keys: Keys, depth: number): unknown => {
      if (Array.isArray(value)) return value.map((item, index) => fill(item, [...keys, index], depth));
      if (isRecord(value)) {
        const used = Object.entries(value).filter(([key]) => !unused?.test([...keys, key].join('.')));
        return Object.fromEntries(used.map(([key, item]) => [key, fill(item, [...keys, key], depth)]));
      }
      if (typeof value !== 'string') return value;
      const lookUp = (name: string): unknown => {
        const found = valueOf(name);
        if (depth >= MAX_REFERENCE_DEPTH) throw invalidAt(resource, keys, `\${${name}} refers to itself.`);
        if (found !== undefined && found !== null) return fill(found, keys, depth + 1);
        const fix = name.startsWith('var.')
          ? `Give it a default, or set ${name.slice(4)}=… for this run.`
          : 'Write the value.';
        throw invalidAt(resource, keys, `\${${name}} has no value.`, fix);
      };
      const [first] = value.matchAll(REFERENCE);
      if (first?.[0] === value) return lookUp(value.slice(2, -1));
      return value.replace(REFERENCE, (_, name: string) => String(lookUp(name)));
    };
    return { ...resource, value: fill(resource.value, [], 0) };
  };
  return {
    root,
    files: files.map((yaml) => yaml.file),
    hasPythonResources: top.python !== undefined,
    resources,
    filled,
  };
}
