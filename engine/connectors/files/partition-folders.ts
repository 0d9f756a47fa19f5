// The folders of partitioned files. Their names are the only record of the values, so each must read back exactly.
import { join } from 'node:path';
import { StudioError } from '../../core/error';
import { listFolder } from '../../core/files';
import { partitionLevel } from '../../delta/log/paths';

const MAX_NAME_BYTES = 255;

export type PartitionValues = readonly (readonly [name: string, value: string | null])[];

function refuse(name: string, reason: string): never {
  throw new StudioError('INVALID_PARTITION_VALUE', {
    message: `A value of "${name}" cannot be the name of a folder: ${reason}.`,
    fix: 'Nothing was written. Partition by another column, or write a Delta table.',
  });
}

/** Every reader takes `%70` for `p`. */
function withLettersEscaped(level: string): string {
  return level.replace(/(?<==.*)(?:%..|[a-z])/gi, (text) =>
    text.length > 1 ? text : `%${text.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export class PartitionFolders {
  /** By parent: the names that are there or will be, by their lower case. */
  private readonly taken = new Map<string, Map<string, string>>();

  constructor(
    private readonly root: string,
    /** Whether `Paris` and `paris` would be one folder. */
    private readonly ignoresCase = process.platform !== 'linux',
  ) {}

  async folderOf(values: PartitionValues): Promise<string> {
    let folder = this.root;
    for (const [name, value] of values) {
      const plain = partitionLevel(name, value);
      const level = this.ignoresCase ? await this.freeSpelling(folder, plain) : plain;
      if (level === undefined) refuse(name, `this disk cannot tell "${value}" from one that differs only in case`);
      if (Buffer.byteLength(level) > MAX_NAME_BYTES) refuse(name, `it makes over ${MAX_NAME_BYTES} bytes`);
      folder = join(folder, level);
    }
    return folder;
  }

  private async freeSpelling(parent: string, plain: string): Promise<string | undefined> {
    const taken =
      this.taken.get(parent) ?? new Map((await listFolder(parent)).map(({ name }) => [name.toLowerCase(), name]));
    this.taken.set(parent, taken);
    const spellings = [plain, withLettersEscaped(plain)];
    const valueOf = (level = ''): string => level.slice(level.indexOf('='));
    const own = spellings.find((level) => valueOf(taken.get(level.toLowerCase())) === valueOf(level));
    if (own !== undefined) return taken.get(own.toLowerCase());
    const free = spellings.find((level) => !taken.has(level.toLowerCase()));
    if (free !== undefined) taken.set(free.toLowerCase(), free);
    return free;
  }
}
