// Runs Pyodide. Once started it never returns to its event loop: Python blocks until the engine has something for it.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { type PythonFiles, type SystemCalls, mountWorkspace, takeWindowsPaths } from './mounts';
import { type FromPython, INTERRUPT, NUM_SENT, NUM_UNREAD, type Setting, type WorkerLine } from './protocol';
import { loadSnapshot } from './snapshot';

/** A loop that prints waits here for the engine to catch up. */
const MAX_UNREAD = 200;

const { port, counters } = workerData as WorkerLine;

/** Pyodide reads its buffer and then clears it, which loses an interrupt that comes in between. This does both at once. */
const interrupts = {
  get 0(): number {
    return Atomics.load(counters, INTERRUPT) && Atomics.exchange(counters, INTERRUPT, 0);
  },
  set 0(_cleared: number) {
    // Reading has cleared it.
  },
};

function send(text: string): void {
  for (let unread; (unread = Atomics.load(counters, NUM_UNREAD)) >= MAX_UNREAD;)
    Atomics.wait(counters, NUM_UNREAD, unread);
  Atomics.add(counters, NUM_UNREAD, 1);
  parentPort?.postMessage(text);
}

function receive(waits: boolean): string {
  for (;;) {
    const seen = Atomics.load(counters, NUM_SENT);
    const next = receiveMessageOnPort(port);
    if (next || !waits) return String(next?.message ?? '');
    Atomics.wait(counters, NUM_SENT, seen);
  }
}

function printer(isError: boolean): { write(bytes: Uint8Array): number } {
  const decoder = new TextDecoder();
  return {
    write(bytes) {
      send(JSON.stringify({ printed: decoder.decode(bytes, { stream: true }), isError } satisfies FromPython));
      return bytes.length;
    },
  };
}

async function start(): Promise<void> {
  const pyodide = await loadSnapshot();
  pyodide.setStdout(printer(false));
  pyodide.setStderr(printer(true));
  pyodide.setInterruptBuffer(interrupts as unknown as Int32Array);
  const { folder, approved, hasPage } = JSON.parse(receive(true)) as Setting;
  const outsidePath = mountWorkspace(pyodide.FS as PythonFiles, folder, approved);
  if (process.platform === 'win32') {
    takeWindowsPaths((pyodide as unknown as { _module: { SYSCALLS: SystemCalls } })._module.SYSCALLS);
    pyodide.runPython('from millpond import paths\npaths.split_at_backslashes()');
  }
  pyodide.globals.set('outside_path', outsidePath);
  pyodide.globals.set('channel', { send, receive });
  pyodide.runPython(`from millpond import kernel
kernel.start(channel, outside_path, ${hasPage ? 'True' : 'False'})`);
}

void start();
