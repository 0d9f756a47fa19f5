import { startServer } from '../api/server';
import { Studio } from '../api/studio';
import { type CommonOptions, interruption, whenAborted } from './common';
import { note, print } from './output';

export async function serve(
  path: string | undefined,
  { port = 0, allow, memoryLimit }: CommonOptions & { port?: number },
): Promise<number> {
  const signal = interruption();
  const studio = new Studio({ workspace: { memoryLimit } });
  try {
    if (path !== undefined) await studio.open(path, { allow });
    const server = await startServer({ studio, port });
    print(server.url);
    note('Open this address in a browser. Ctrl+C stops the studio.');
    await whenAborted(signal);
    await server.close();
    return 0;
  } finally {
    await studio.close();
  }
}
