// The files that wait or were set aside for a cause, for a view that asks at every redraw.
import { join } from 'node:path';
import { type FileMark, readMarks } from '../connectors/files/marks';
import type { WatchedFolder } from '../connectors/files/watched-folder';
import { stampOf } from '../core/files';
import type { ZoneRecord } from '../pipeline/model/zone-records';

export class MarkedFiles {
  /** By source folder. */
  private readonly known = new Map<string, { stamp: string; marks: readonly FileMark[] }>();

  async of({ index }: WatchedFolder, records: readonly ZoneRecord[]): Promise<FileMark[]> {
    const byPath = new Map<string, FileMark>();
    for (const { sourceFolder } of records) {
      for (const mark of sourceFolder === undefined ? [] : await this.marksIn(sourceFolder))
        if (index.file(mark.path)?.size === mark.size) byPath.set(mark.path, mark);
    }
    return [...byPath.values()];
  }

  private async marksIn(folder: string): Promise<readonly FileMark[]> {
    const { stamp } = stampOf(join(folder, 'marks'));
    const known = this.known.get(folder);
    if (known?.stamp === stamp) return known.marks;
    const marks = [...((await readMarks(folder))?.values() ?? [])].filter(({ error }) => error);
    this.known.set(folder, { stamp, marks });
    return marks;
  }
}
