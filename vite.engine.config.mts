import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { defineConfig } from 'vite';

const workers = readdirSync('engine', { recursive: true, encoding: 'utf8' }).filter((path) =>
  path.endsWith('.worker.ts'),
);

// The command line and the workers, as CommonJS: DuckDB answers its first query about twice as soon as from ESM.
export default defineConfig({
  logLevel: 'warn',
  ssr: { noExternal: true, external: ['@duckdb/node-api', 'fs-native-extensions', 'parquet-wasm', 'pyodide'] },
  build: {
    ssr: true,
    target: 'node18',
    outDir: 'out/engine',
    emptyOutDir: false,
    rolldownOptions: {
      input: {
        cli: 'engine/cli/main.ts',
        ...Object.fromEntries(workers.map((path) => [basename(path, '.ts'), join('engine', path)])),
      },
      output: { format: 'cjs', entryFileNames: '[name].js', chunkFileNames: 'chunks/[name].js' },
    },
  },
});
