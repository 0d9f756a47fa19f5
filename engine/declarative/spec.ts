// Which files a declarative pipeline has, where its tables go, and its configuration.
import { basename, dirname, extname, join, relative, resolve, sep } from 'node:path';
import { escapePath, glob } from 'tinyglobby';
import { z } from 'zod';
import { StudioError } from '../core/error';
import { statIfExists } from '../core/files';
import { plainName } from '../core/records';
import { type Bundle, readBundle } from './bundle';
import { type YamlValue, checked, invalidAt, readYaml } from './yaml-file';

export interface PipelineSpec {
  /** Safe as a folder's name. */
  readonly name: string;
  /** Python finds modules here, and messages name files from here. */
  readonly root: string;
  readonly files: readonly string[];
  readonly catalog?: string;
  readonly schema?: string;
  /** As on Databricks, it gets `system/events`, and `tables` if the schema is new. */
  readonly storage?: string;
  readonly configuration: Readonly<Record<string, string>>;
  readonly isContinuous: boolean;
}

export interface SpecOverrides {
  /** Configuration, and the values of a bundle's variables. */
  readonly settings?: Readonly<Record<string, string>>;
  readonly schema?: string;
  readonly storage?: string;
  /** The key of one pipeline, in a bundle that has several. */
  readonly resource?: string;
}

const SPEC_FILES = ['spark-pipeline.yml', 'spark-pipeline.yaml', 'pipeline.yml', 'pipeline.yaml', 'databricks.yml'];
const SOURCE_EXTENSIONS = ['.sql', '.py', '.ipynb'];
const MAX_SOURCES = 1000;
/** What says where and for whom Databricks runs a pipeline. */
const OF_THE_CLOUD =
  /^(clusters|serverless|photon|channel|edition|development|permissions|notifications|tags|budget_policy_id|run_as|environment|deployment|allow_duplicate_names)$/;

const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const path = z.object({ path: z.string() }).optional();
const specShape = z.strictObject({
  name: text.optional(),
  storage: z.string().optional(),
  catalog: z.string().optional(),
  schema: z.string().optional(),
  database: z.string().optional(),
  target: z.string().optional(),
  root_path: z.string().optional(),
  continuous: z.boolean().default(false),
  configuration: z.record(z.string(), text).nullish(),
  libraries: z
    .array(z.strictObject({ glob: z.strictObject({ include: z.string() }).optional(), notebook: path, file: path }))
    .min(1),
});

function isSource(file: string): boolean {
  return SOURCE_EXTENSIONS.includes(extname(file).toLowerCase());
}

async function sourcesMatching(pattern: string, folder: string): Promise<string[]> {
  const found = await glob(pattern, { cwd: folder, absolute: true, ignore: ['**/node_modules', '**/__pycache__'] });
  return found
    .filter(isSource)
    .map((file) => resolve(file))
    .sort();
}

/** Databricks names a notebook without its extension. */
async function sourcesAt(written: string, folder: string): Promise<string[]> {
  const whole = resolve(folder, written);
  for (const file of [whole, ...SOURCE_EXTENSIONS.map((extension) => whole + extension)])
    if (isSource(file) && (await statIfExists(file))?.isFile()) return [file];
  return sourcesMatching(`${escapePath(relative(folder, whole).replaceAll(sep, '/')) || '.'}/**`, folder);
}

async function specOf(yaml: YamlValue, fallbackName: string, root: string): Promise<PipelineSpec> {
  const folder = dirname(yaml.file);
  const spec = checked(yaml, specShape);
  const files: string[] = [];
  for (const [index, { glob: pattern, notebook, file }] of spec.libraries.entries()) {
    const written = pattern?.include ?? (notebook ?? file)?.path ?? '';
    const found = await (written.includes('*') ? sourcesMatching : sourcesAt)(written, folder);
    if (written === '' || found.length === 0)
      throw invalidAt(
        yaml,
        ['libraries', index],
        `No .sql, .py or .ipynb file is at "${written}".`,
        `A path starts from ${folder}.`,
      );
    files.push(...found);
  }
  return {
    name: plainName(spec.name ?? fallbackName, 'pipeline'),
    root: spec.root_path === undefined ? root : resolve(folder, spec.root_path),
    files: [...new Set(files)],
    catalog: spec.catalog,
    schema: spec.schema ?? spec.database ?? spec.target,
    configuration: spec.configuration ?? {},
    isContinuous: spec.continuous,
  };
}

/** Spark's own `storage` is only for checkpoints, which we keep in the workspace. A bundle's is on DBFS. */
export async function specInBundle(bundle: Bundle, key: string, pipeline: YamlValue): Promise<PipelineSpec> {
  const filled = bundle.filled(pipeline, OF_THE_CLOUD);
  const storage = checked(filled, specShape).storage?.replace(/^\//, 'dbfs:/');
  return { ...(await specOf(filled, key, bundle.root)), storage };
}

async function specInYaml(file: string, { settings = {}, resource }: SpecOverrides): Promise<PipelineSpec> {
  const yaml = await readYaml(file);
  const keys = Object.keys(checked(yaml, z.record(z.string(), z.unknown())));
  if (!keys.includes('resources') && !keys.includes('bundle'))
    return specOf(yaml, basename(dirname(file)), dirname(file));
  const bundle = await readBundle(file, new Map(Object.entries(settings)));
  const pipelines = bundle.resources('pipelines');
  const [first, second] = [...pipelines].filter(([key]) => (resource ?? key) === key);
  if (first && !second) return specInBundle(bundle, ...first);
  if (pipelines.size === 0)
    throw invalidAt(yaml, [], 'It defines no pipeline.', 'Name the file that has resources.pipelines.');
  throw invalidAt(
    yaml,
    [],
    `It has the pipelines ${[...pipelines.keys()].join(', ')}.`,
    'Choose one with --resource KEY.',
  );
}

async function specAt(location: string, overrides: SpecOverrides): Promise<PipelineSpec> {
  const stats = await statIfExists(location);
  if (!stats) throw new StudioError('PATH_NOT_FOUND', { message: `There is no file or folder ${location}.` });
  if (stats.isFile() && /\.ya?ml$/i.test(location)) return specInYaml(location, overrides);
  if (stats.isDirectory())
    for (const name of SPEC_FILES)
      if (await statIfExists(join(location, name))) return specInYaml(join(location, name), overrides);
  const root = stats.isDirectory() ? location : dirname(location);
  const files = stats.isDirectory() ? await sourcesMatching('**', root) : [location].filter(isSource);
  if (files.length === 0)
    throw new StudioError('RUN_EMPTY_PIPELINE', {
      message: `${location} is no .sql, .py or .ipynb file, and holds none.`,
    });
  const name = plainName(basename(location, stats.isFile() ? extname(location) : ''), 'pipeline');
  return { name, root, files, configuration: {}, isContinuous: false };
}

/** `location` is a YAML file, a source file, or a folder of either. */
export async function readSpec(location: string, overrides: SpecOverrides = {}): Promise<PipelineSpec> {
  const spec = await specAt(location, overrides);
  if (spec.files.length > MAX_SOURCES)
    throw new StudioError('LIMIT_EXCEEDED', { message: `A pipeline has at most ${MAX_SOURCES} source files.` });
  return {
    ...spec,
    schema: overrides.schema ?? spec.schema,
    storage: overrides.storage ?? spec.storage,
    configuration: { ...spec.configuration, ...overrides.settings },
  };
}
