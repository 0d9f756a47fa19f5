import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { MEMORY_LIMIT_HINT, limitMib } from '../compute/memory-limit';
import { toStudioError } from '../core/error';
import { packagePath } from '../core/package-root';
import { closest } from '../core/suggest';
import { hasEscapedQuote } from '../core/system-paths';
import { GENERATOR_NAMES } from '../simulator/generators';
import { FAULTS } from '../simulator/types';
import { EXPORT_TARGETS } from '../spark/types';
import type { CommonOptions } from './common';
import type { ConnectOptions } from './connect';
import type { JobOptions } from './job';
import type { LandOptions } from './land';
import { print, report } from './output';
import type { PipelineOptions } from './pipeline';
import type { PythonOptions } from './python';
import type { RunOptions } from './run';
import type { CompareOptions, ExportOptions } from './spark';
import type { SqlOptions } from './sql';
import type { PointOptions } from './starting-point';
import { commandLine, noteInvocation } from './suggested-commands';
import type { TraceOptions } from './trace';

const WRONG_USAGE = 2;
const WORKSPACE = "the workspace's folder";

function numberFrom(least: number, greatest: number, isWhole = true): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (value >= least && value <= greatest && (!isWhole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Give a ${isWhole ? 'whole ' : ''}number from ${least} to ${greatest}.`);
  };
}

function size(text: string): string {
  if (limitMib(text) !== undefined) return text;
  throw new InvalidArgumentError(MEMORY_LIMIT_HINT);
}

function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function setting(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, name, value = ''] = /^([\w.:-]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Give it as NAME=VALUE.');
  return [...earlier, [name, value]];
}

function withCommonOptions(command: Command): Command {
  return command
    .option(
      '--allow <path>',
      'use a path outside the workspace, or the broker kafka://HOST:PORT (repeatable)',
      repeated,
    )
    .option('--memory-limit <size>', 'the most memory that queries use before they spill to disk', size);
}

/** Each command loads its code when it runs, and sets the exit status. */
function finish(status: number): void {
  process.exitCode = status;
}

const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string };
const program = new Command('millpond')
  .version(version)
  .exitOverride()
  .enablePositionalOptions()
  .showHelpAfterError('Fix: see "millpond --help".');
program.configureOutput({
  outputError: (text, write) => {
    write(`Error [WRONG_USAGE]\n  ${text.replace(/^error: /, '')}`);
    if (text.includes('too many arguments')) write('  Put double quotes around SQL, and around a path with spaces.\n');
  },
});
program.hook('preAction', (_program, running) => {
  if (running !== program && Object.keys(program.opts()).length > 0)
    program.error(`put the options after "${running.name()}", not before it`);
  const { allow, availableNow } = running.opts<RunOptions>();
  noteInvocation({ command: running.name(), workspace: running.args[0] ?? '.', allow, availableNow });
});

withCommonOptions(
  program.description('A desktop lakehouse studio. With no command, opens it.').argument('[workspace]', WORKSPACE),
)
  .allowExcessArguments()
  .action(async (path: string | undefined, options: CommonOptions) => {
    const meant =
      path === undefined || existsSync(path)
        ? undefined
        : closest(
            path,
            program.commands.map((command) => command.name()),
          );
    if (meant || program.args.length > 1)
      program.error(`unknown command '${path}'${meant ? `. Did you mean "${meant}"?` : ''}`);
    finish(await (await import('./launch')).launch(path, options));
  });

function command(name: string, description: string): Command {
  return program.command(name).description(description).allowExcessArguments(false).argument('<workspace>', WORKSPACE);
}

command('init', 'make a workspace')
  .option('--template <name>', 'school, sales, heart-rate, invoices, clicks, customers, kafka or empty', 'school')
  .option('--data-only', "leave out the template's hops, for you to wire")
  .action(async (path: string, { template, dataOnly }: { template: string; dataOnly?: boolean }) => {
    await (await import('../simulator/templates')).createWorkspace(resolve(path), template, { dataOnly });
    print(
      `Made the workspace ${path}.\n  To open it:  ${commandLine(path)}\n  To run it:   ${commandLine('run', path)}`,
    );
  });

withCommonOptions(command('run', "run the streams, and the jobs' schedules, until interrupted"))
  .option('--available-now', 'load what is there, then exit')
  .option('--stream <name>', 'run only this stream (repeatable)', repeated)
  .option(
    '--full-refresh <hop>',
    'first empty its table and those that stream from it, to load all input again',
    repeated,
  )
  .option('--force', 'with --full-refresh, go ahead although rows would be lost')
  .option('--take-over <hop>', 'let a hop that was renamed by hand go on from its old checkpoint', repeated)
  .option('--load-again <hop>', 'let a hop with a new checkpoint load input that its table already has', repeated)
  .option('--keep-restore <hop>', 'let a hop go on without the rows that a RESTORE took out of its table', repeated)
  .option('--keep-state <hop>', 'let a hop go on with state from another time zone', repeated)
  .addOption(
    new Option('--trust <job>', "let this job's schedule run its notebooks and Python (repeatable)")
      .argParser(repeated)
      .conflicts(['availableNow', 'stream', 'engine']),
  )
  .option('--json', "print each batch's progress as a line of JSON")
  .addOption(new Option('--engine <name>', 'spark submits the pipeline to Apache Spark').choices(['millpond', 'spark']))
  .option('--master <url>', 'with --engine spark, the cluster to run on')
  .action(async (path: string, options: RunOptions) => {
    if (options.master !== undefined && options.engine !== 'spark') program.error('--master needs --engine spark');
    if (options.force && !options.fullRefresh) program.error('--force needs --full-refresh');
    finish(await (await import('./run')).run(path, options));
  });

withCommonOptions(
  command('export', 'write the pipeline as a PySpark project, a declarative pipeline or a Databricks bundle'),
)
  .addOption(new Option('--to <target>').choices(EXPORT_TARGETS).default('pyspark'))
  .option('--out <folder>', 'where to write it')
  .addOption(new Option('--check', 'only report what would not carry over').conflicts('out'))
  .option('--stream <name>', 'export only this stream (repeatable)', repeated)
  .action(async (path: string, options: ExportOptions & { check?: boolean }) => {
    if (!options.out && !options.check) program.error('give --out FOLDER, or --check');
    finish(await (await import('./spark')).exportPipeline(path, options));
  });

withCommonOptions(command('compare', 'run the landing files on both Millpond and Spark, and compare the tables'))
  .option('--master <url>', 'the cluster to run on')
  .option('--json', 'print the comparison as JSON')
  .action(async (path: string, options: CompareOptions) =>
    finish(await (await import('./spark')).compare(path, options)),
  );

withCommonOptions(command('sql', 'run Spark SQL statements in one session'))
  .argument('[statements]', 'separated by semicolons')
  .option('-f, --file <file>', 'read the statements from a file, or with "-" from standard input')
  .option('--json', 'print a line of JSON for each statement')
  .option('--continue', 'go on after an error')
  .option('--set <name=value>', 'a setting for ${name} in the statements (repeatable)', setting)
  .action(async (path: string, statements: string | undefined, options: SqlOptions) => {
    if ((statements === undefined) === (options.file === undefined))
      program.error('give either the statements or -f FILE');
    finish(await (await import('./sql')).sql(path, statements, options));
  });

withCommonOptions(command('python', 'run a Python file or a notebook, with spark, dbutils and display defined'))
  .argument('<file>', 'a .py, .sql or .ipynb file')
  .option('--param <name=value>', 'the value of a widget (repeatable)', setting)
  .option('--continue', 'go on after a cell that fails')
  .option('--json', 'print a line of JSON for each cell, and what the cells print to standard error')
  .action(async (path: string, file: string, options: PythonOptions) => {
    // Python starts on another core while the engine loads.
    if (!file.endsWith('.sql')) (await import('../python/python-thread')).warmPython();
    finish(await (await import('./python')).python(path, file, options));
  });

withCommonOptions(command('pipeline', 'run one update of a declarative pipeline'))
  .argument('<path>', "a spark-pipeline.yml, a bundle's YAML, a source file, or a folder of them")
  .option('--set <name=value>', "the pipeline's configuration, or a bundle's variable (repeatable)", setting)
  .option('--schema <name>', 'the schema of its tables, as NAME or CATALOG.NAME')
  .option('--storage <path>', "Databricks' storage location, for its event log and a new schema's tables")
  .option('--resource <key>', 'which pipeline, of a bundle that has several')
  .option('--table <name>', 'update only this table (repeatable)', repeated)
  .option('--full-refresh', 'first empty its tables, to load all input again')
  .option('--force', 'with --full-refresh, go ahead although rows would be lost')
  .option('--continuous', 'keep running until interrupted')
  .option('--dry-run', 'only check it, and print its datasets with their columns')
  .action(async (path: string, location: string, options: PipelineOptions) => {
    if (options.force && !options.fullRefresh) program.error('--force needs --full-refresh');
    finish(await (await import('./pipeline')).pipeline(path, location, options));
  });

withCommonOptions(command('job', 'run a job once'))
  .argument('<name>', "a job of pipeline.json, or a bundle's YAML file that holds one")
  .option('--param <name=value>', "the value of one of the job's parameters (repeatable)", setting)
  .option('--var <name=value>', "the value of a bundle's variable (repeatable)", setting)
  .option('--resource <key>', 'which job, of a file that has several')
  .option('--repair', 'go on with the last run, from the tasks that did not succeed')
  .action(async (path: string, name: string, options: JobOptions) => {
    if ((options.var ?? options.resource) && !/\.ya?ml$/i.test(name))
      program.error("--var and --resource need a bundle's YAML file");
    finish(await (await import('./job')).job(path, name, options));
  });

withCommonOptions(command('trace', 'find the input records that rows of a table came from'))
  .argument('<table>')
  .requiredOption('--where <condition>', 'which rows, in Spark SQL')
  .option('--as-of <version>', "the table's version (default: the latest)", numberFrom(0, Number.MAX_SAFE_INTEGER))
  .option('--json', 'print the records as one line of JSON')
  .action(async (path: string, table: string, options: TraceOptions) =>
    finish(await (await import('./trace')).trace(path, table, options)),
  );

program
  .command('course')
  .description('list the lines of a folder of notebooks that would be refused, without running any')
  .argument('<folder>')
  .option('--json', 'print a line of JSON for each notebook')
  .action(async (path: string, options: { json?: boolean }) =>
    finish(await (await import('./course')).course(path, options)),
  );

const secrets = program.command('secrets').description('keep what dbutils.secrets reads, outside every workspace');
secrets
  .command('list')
  .description('print their scopes and keys')
  .action(async () => (await import('./secrets')).listSecrets());
secrets
  .command('set <scope> <key>')
  .description('read a value from standard input')
  .action(async (scope: string, key: string) => (await import('./secrets')).setSecret({ scope, key }));
secrets
  .command('delete <scope> <key>')
  .description('remove one')
  .action(async (scope: string, key: string) => (await import('./secrets')).deleteSecret({ scope, key }));

withCommonOptions(command('land', 'land files in a zone, send their lines to a topic, or generate some'))
  .argument('<zone>', 'or a topic, or kafka://HOST:PORT/TOPIC')
  .argument('[files...]', 'without any, one file is generated')
  .addOption(
    new Option('--if-exists <choice>', 'when the zone has that name or content').choices([
      'skip',
      'keep-both',
      'replace',
    ]),
  )
  .option('--topic', 'the name is that of a topic, which is made if need be')
  .option('--key-separator <text>', 'for a topic: what comes before it on a line is the key')
  .option('--rows <n>', 'rows in each generated file (default: 1000)', numberFrom(1, 1_000_000))
  .option('--files <n>', 'how many files to generate', numberFrom(1, 1_000_000))
  .option('--rate <n>', 'keep generating this many files a second', numberFrom(0.001, 100, false))
  .option('--speed <n>', 'with --rate, seconds of event time for each real second', numberFrom(0.001, 1_000_000, false))
  .option('--generator <name>', `one of ${GENERATOR_NAMES.join(', ')}`)
  .option('--seed <n>', 'the same seed gives the same files', numberFrom(0, 2 ** 31))
  .addOption(new Option('--fault <names...>', 'what to get wrong on purpose').choices(Object.keys(FAULTS)))
  .option('--json', 'print a line of JSON for each file')
  .action(async (path: string, zone: string, files: string[], options: LandOptions) => {
    if (options.keySeparator !== undefined && (files.length === 0 || options.keySeparator === ''))
      program.error('--key-separator needs some text, and files');
    finish(await (await import('./land')).land(path, zone, files, options));
  });

withCommonOptions(command('serve', 'serve the studio to a browser on this machine'))
  .option('--port <n>', '0 picks a free one', numberFrom(0, 65_535), 0)
  .action(async (path: string, options: CommonOptions & { port: number }) =>
    finish(await (await import('./serve')).serve(path, options)),
  );

withCommonOptions(command('connect', 'serve Spark Connect to PySpark on this machine'))
  .option('--port <n>', '0 picks a free one', numberFrom(0, 65_535), 0)
  .option('--python <program>', "the Python that runs a client's functions")
  .action(async (path: string, options: ConnectOptions) =>
    finish(await (await import('./connect')).connect(path, options)),
  );

withCommonOptions(program.command('check').description('play scenarios headless, as tests'))
  .argument('<scenarios...>', 'scenario files, or the names of lessons and templates')
  .action(async (scenarios: string[], options: CommonOptions) =>
    finish(await (await import('./check')).check(scenarios, options)),
  );

withCommonOptions(command('starting-point', 'list, save or return to the starting points of a workspace'))
  .option('--save <name>', 'keep a copy of the files, tables, checkpoints and generators')
  .addOption(new Option('--return <name>', 'put that copy back').conflicts(['save', 'delete']))
  .option('--delete <name>', 'remove that copy')
  .action(async (path: string, options: PointOptions) =>
    finish(await (await import('./starting-point')).startingPoint(path, options)),
  );

// A reader that has had enough, such as `head`, is no failure.
process.stdout.on('error', () => process.emit('SIGTERM'));

/** SQL that starts with a comment would be taken for an option. */
const args = process.argv.map((arg) =>
  process.argv[2] === 'sql' && /^--[^]*\s/.test(arg) && !/^--[\w-]+=/.test(arg) ? ` ${arg}` : arg,
);

async function main(): Promise<void> {
  const runOn = args.find((arg) => hasEscapedQuote(arg));
  if (runOn !== undefined)
    program.error(`a backslash before the closing quote has turned a path into ${runOn}\n  Leave out that backslash.`);
  // Under the desktop app, commander would take the arguments for Electron's.
  await program.parseAsync(args, { from: 'node' });
}

main().catch((error: unknown) => {
  if (error instanceof CommanderError) return finish(error.exitCode === 0 ? 0 : WRONG_USAGE);
  report('Error', toStudioError(error).toData());
  finish(1);
});
