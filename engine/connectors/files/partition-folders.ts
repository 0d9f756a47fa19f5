// The folders of partitioned files. Their names are the only record of the values, so each must read back exactly.
import { join } from 'node:path';
import { StudioError } from '../../core/error';
import { listFolder } from '../../core/files';
import { partitionLevel } from '../../delta/log/paths';
import { partitionsOf } from '../../ingest/partitions';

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

/** Equal for every spelling of one partition. */
function meaningOf(level: string): string {
  return JSON.stringify(partitionsOf(`${level}/`).map(({ name, value }) => [name.toLowerCase(), value]));
}

/** The folders in one parent: those that are there, and those that will be. */
class Siblings {
  private readonly byMeaning = new Map<string, string>();
  private readonly inLowerCase = new Set<string>();

  add(level: string): void {
    this.byMeaning.set(meaningOf(level), level);
    this.inLowerCase.add(level.toLowerCase());
  }

  spellingOf(plain: string, ignoresCase: boolean): string | undefined {
    const isFree = (level: string): boolean => !ignoresCase || !this.inLowerCase.has(level.toLowerCase());
    return this.byMeaning.get(meaningOf(plain)) ?? [plain, withLettersEscaped(plain)].find(isFree);
  }
}

export class PartitionFolders {
  private readonly parents = new Map<string, Siblings>();

  constructor(
    private readonly root: string,
    /** Whether `Paris` and `paris` would be one folder. */
    private readonly ignoresCase = process.platform !== 'linux',
  ) {}

  async folderOf(values: PartitionValues): Promise<string> {
    let folder = this.root;
    for (const [name, value] of values) {
      const siblings = await this.siblingsIn(folder);
      const level = siblings.spellingOf(partitionLevel(name, value), this.ignoresCase);
      if (level === undefined) refuse(name, `this disk cannot tell "${value}" from one that differs only in case`);
      if (Buffer.byteLength(level) > MAX_NAME_BYTES) refuse(name, `it makes over ${MAX_NAME_BYTES} bytes`);
      siblings.add(level);
      folder = join(folder, level);
    }
    return folder;
  }

  private async siblingsIn(parent: string): Promise<Siblings> {
    const known = this.parents.get(parent);
    if (known) return known;
    const siblings = new Siblings();
    for (const { name } of await listFolder(parent)) siblings.add(name);
    this.parents.set(parent, siblings);
    return siblings;
  }
}
