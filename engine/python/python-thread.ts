// Starts Python's worker, ahead of need if asked. Until it is sent a `Setting`, it has no workspace and runs nobody's code.
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import { packagePath } from '../core/package-root';
import type { WorkerLine } from './protocol';

const STACK_MIB = 32;

export interface PythonThread {
  readonly worker: Worker;
  /** The engine's end of the line. */
  readonly port: MessagePort;
  readonly counters: Int32Array;
}

let spare: PythonThread | undefined;

function startThread(): PythonThread {
  const { port1, port2 } = new MessageChannel();
  const counters = new Int32Array(new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT));
  const worker = new Worker(packagePath('out', 'engine', 'python.worker.js'), {
    workerData: { port: port2, counters } satisfies WorkerLine,
    transferList: [port2],
    resourceLimits: { stackSizeMb: STACK_MIB },
  });
  return { worker, port: port1, counters };
}

/** Keeps one Python ready for the next notebook that needs one. It does not keep the process alive. */
export function warmPython(): void {
  if (spare) return;
  const thread = (spare = startThread());
  thread.worker.unref();
  // The cell that needs a Python then starts another, and reports why that fails.
  thread.worker.once('error', () => {
    if (spare === thread) spare = undefined;
  });
}

export function takePythonThread(): PythonThread {
  const thread = spare ?? startThread();
  spare = undefined;
  thread.worker.ref();
  return thread;
}
