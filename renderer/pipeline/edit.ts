// Every change to the pipeline, and the starting and stopping of its hops.
import type { Pipeline } from '../../engine/api/contract';
import { call } from '../api/engine';
import { type PipelineNode, outputsOf, select } from '../state/navigation';
import { currentView, showView } from '../state/workspace';
import { confirm } from '../ui/dialogs';
import { attempt } from '../ui/toasts';

let lastEdit: Promise<unknown> = Promise.resolve();

/** Edits are saved one after another, so that each starts from the outcome of the one before. */
export function editPipeline(change: (pipeline: Pipeline) => Pipeline): Promise<void> {
  const edit = lastEdit.then(async () => {
    showView(await call('savePipeline', { pipeline: change(currentView().pipeline) }));
  });
  lastEdit = edit.catch(() => undefined);
  return edit;
}

export function without<Value>(record: Readonly<Record<string, Value>>, key: string): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => name !== key));
}

/** `wanted`, with a number after it if that is taken. */
export function freeName(wanted: string, taken: readonly string[]): string {
  let name = wanted;
  for (let number = 2; isTaken(name, taken); number++) name = `${wanted}_${number}`;
  return name;
}

function isTaken(name: string, taken: readonly string[]): boolean {
  return taken.some((other) => other.toLowerCase() === name.toLowerCase());
}

export function nameProblem(name: string, taken: readonly string[]): string | undefined {
  if (isTaken(name, taken)) return 'This name is taken.';
  return /^([\p{L}\p{N}_][\p{L}\p{N}_-]*)?$/u.test(name) ? undefined : 'Use only letters, digits, "_" and "-".';
}

/** All hops when `names` is absent. */
export function setRunning(isRunning: boolean, names?: string[]): void {
  attempt(call(isRunning ? 'startStreams' : 'stopStreams', { names }));
}

function deletionText(node: PipelineNode): string {
  if (node.kind === 'stream') return 'It stops and leaves the pipeline. Its table and its checkpoint stay on disk.';
  const readers = outputsOf(currentView(), node.id).map(({ name }) => name);
  const warning = readers.length > 0 ? ` These hops read it, and will have no input: ${readers.join(', ')}.` : '';
  return `It leaves the pipeline. Its folder and files stay on disk.${warning}`;
}

export async function deleteNode(node: PipelineNode & { kind: 'zone' | 'stream' }): Promise<void> {
  const [word, group] = node.kind === 'zone' ? (['zone', 'zones'] as const) : (['hop', 'streams'] as const);
  const title = `Delete the ${word} ${node.name}?`;
  if (!(await confirm({ title, text: deletionText(node), action: `Delete ${word}`, isDanger: true }))) return;
  await editPipeline((pipeline) => ({
    ...pipeline,
    [group]: without<unknown>(pipeline[group], node.name),
    positions: pipeline.positions && without(pipeline.positions, node.id),
  }));
  select(undefined);
}
