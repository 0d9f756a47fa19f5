// Commands that a message suggests, written so that they can be pasted into the shell that started this one.
import { shellWord } from '../core/system-paths';
import { HOP_WAY_FLAGS, type WayOn } from '../core/ways-on';

/** The command that is running, as it was typed. */
interface Invocation {
  readonly command: string;
  readonly workspace: string;
  readonly allow?: readonly string[];
  readonly availableNow?: boolean;
}

let invocation: Invocation = { command: '', workspace: 'WORKSPACE' };

export function noteInvocation(running: Invocation): void {
  invocation = running;
}

export function commandLine(...words: string[]): string {
  // npx puts the program on the path only while it runs.
  const { npm_command: npmCommand, npm_lifecycle_script: script = '' } = process.env;
  const program = npmCommand === 'exec' && /^["']?millpond\b/.test(script) ? 'npx millpond' : 'millpond';
  return [program, ...words.map((word) => shellWord(word))].join(' ');
}

function inWorkspace(command: string, ...words: string[]): string {
  const { workspace, allow = [] } = invocation;
  return commandLine(command, workspace, ...words, ...allow.flatMap((path) => ['--allow', path]));
}

export function howTo(way: WayOn): string {
  switch (way.kind) {
    case 'undo':
      return inWorkspace('sql', `UNDO TABLE ${way.table} VERSION ${way.version}`);
    case 'addWords':
      return `end the statement with ${way.words}`;
    case 'addFlag':
      return `add ${way.flag}`;
    case 'set':
      return `add --set ${way.name}=VALUE${invocation.command === 'sql' ? '' : ' to millpond sql'}`;
    case 'setTimeZone':
      return `put "timeZone": "${way.timeZone}" in pipeline.json`;
    default: {
      const runsOn = invocation.command === 'run' && !invocation.availableNow;
      return inWorkspace('run', HOP_WAY_FLAGS[way.kind], way.stream, ...(runsOn ? [] : ['--available-now']));
    }
  }
}
