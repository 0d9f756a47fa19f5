// Preloaded into Millpond's process. At exit it prints the longest time for which the event loop was blocked.
const console = require('node:console');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { setInterval, clearInterval } = require('node:timers');
const { isMainThread } = require('node:worker_threads');

if (isMainThread) {
  const delays = monitorEventLoopDelay({ resolution: 10 });
  // Loading the program is one long step, and no loop has work to do before it ends.
  const untilLoaded = setInterval(() => {
    if (!Object.keys(require.cache).some((path) => path.endsWith('duckdb.node'))) return;
    clearInterval(untilLoaded);
    delays.enable();
  }, 1).unref();
  process.on('exit', () => console.log(`blocked ${Math.max(0, delays.max / 1e6 - 10)}`));
}
