// Preloaded into Millpond's process. At exit it prints the longest time for which the event loop was blocked after start-up.
const console = require('node:console');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { setTimeout } = require('node:timers');
const { isMainThread } = require('node:worker_threads');

if (isMainThread) {
  const delays = monitorEventLoopDelay({ resolution: 10 });
  setTimeout(() => delays.enable(), 200).unref();
  process.on('exit', () => console.log(`blocked ${Math.max(0, delays.max / 1e6 - 10)}`));
}
