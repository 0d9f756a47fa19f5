// The files that Python's own `open` and `os` see: the workspace, the approved folders, and Databricks' paths.
import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join, posix, resolve } from 'node:path';
import { canonicalPath, isInside } from '../core/fence';
import { asPythonPath, hostPath, nameKey, pythonPath } from '../core/system-paths';

/** Each is a folder of `cloud/dbfs`, as it is for Spark's paths. */
const DBFS_FOLDERS = {
  '/dbfs': '',
  '/tmp': 'tmp',
  '/mnt': 'mnt',
  '/Volumes': 'Volumes',
  '/FileStore': 'FileStore',
  '/databricks-datasets': 'databricks-datasets',
};
/** Emscripten's EROFS. */
const READ_ONLY = 69;
const isWindows = process.platform === 'win32';
const VOLUME_PATH = /^(?:\/dbfs)?(\/Volumes(?:\/[^/]+){3})(.*)$/s;

interface FileNode {
  readonly mount: { readonly mountpoint: string };
  readonly parent: FileNode;
  readonly name: string;
}

/** A folder that is only in memory, such as one on the way to the workspace. */
interface MemoryFolder extends FileNode {
  readonly contents: Readonly<Record<string, FileNode>>;
}

interface MemoryFolderCalls {
  lookup(parent: MemoryFolder, name: string): FileNode;
  mknod(): never;
}

/** Emscripten's file system for Node. */
interface HostFiles {
  realPath(node: FileNode): string;
  getMode(path: string): number;
  readonly node_ops: {
    lookup(parent: FileNode, name: string): FileNode;
    mknod(parent: FileNode, name: string, mode: number, device: number): FileNode;
  };
  createNode(parent: FileNode, name: string, mode: number): FileNode;
}

/** The part of Emscripten's `FS` that we use. */
export interface PythonFiles {
  readonly filesystems: {
    readonly NODEFS: HostFiles;
    readonly MEMFS: { readonly ops_table: { readonly dir: { readonly node: MemoryFolderCalls } } };
  };
  readonly ErrnoError: new (number: number) => Error;
  mkdirTree(path: string): void;
  writeFile(path: string, content: Uint8Array): void;
  mount(kind: HostFiles, options: { root: string }, path: string): void;
  chdir(path: string): void;
  cwd(): string;
  lookupPath(path: string): { node: FileNode };
}

function pathOf(node: FileNode): string {
  return node.parent === node ? node.mount.mountpoint : posix.join(pathOf(node.parent), node.name);
}

/** For a path that Python did not find: where it is on this machine, if it is there but may not be used. */
export type OutsidePath = (written: string) => string | undefined;

export function mountWorkspace(FS: PythonFiles, folder: string, approved: readonly string[]): OutsidePath {
  const files = FS.filesystems.NODEFS;
  const allowed = [folder, ...approved].filter((path) => existsSync(path));
  const dbfsFolderOf = (path: string): [string, string] | undefined =>
    Object.entries(DBFS_FOLDERS).find(([root]) => path === root || path.startsWith(`${root}/`));
  // An external volume is a relative link, which Python would follow from /Volumes and not from where it lies.
  const linkedVolume = (path: string): string | undefined => {
    const [, volume, below = ''] = VOLUME_PATH.exec(path) ?? [];
    const location = volume && canonicalPath(join(folder, 'cloud', 'dbfs', volume));
    return location && allowed.some((own) => isInside(own, location)) ? join(location, below) : undefined;
  };
  const isOnTheWay = (path: string): boolean => allowed.some((own) => isInside(own, path) || isInside(path, own));
  // A workspace may itself lie under /tmp, so its own path and the way to it stay real.
  const onDisk = (path: string): string => {
    const [root, twin] = dbfsFolderOf(path) ?? [];
    const isReal = path !== root && isOnTheWay(path);
    if (root === undefined || isReal) return hostPath(path);
    return linkedVolume(path) ?? join(folder, 'cloud', 'dbfs', twin ?? '', path.slice(root.length));
  };
  const { mknod } = files.node_ops;
  // The cloud folder is made only once something is written there.
  files.realPath = (node) => {
    const path = onDisk(pathOf(node));
    if (node.parent !== node || existsSync(path)) return path;
    mkdirSync(path, { recursive: true });
    return path;
  };
  files.node_ops.lookup = (parent, name) =>
    files.createNode(parent, name, files.getMode(onDisk(posix.join(pathOf(parent), name))));
  files.node_ops.mknod = (parent, name, mode, device) => {
    if (parent.parent === parent) mkdirSync(dirname(onDisk(posix.join(pathOf(parent), name))), { recursive: true });
    return mknod(parent, name, mode, device);
  };
  const own = allowed.filter(
    (path) => !dbfsFolderOf(path) && !allowed.some((outer) => outer !== path && isInside(outer, path)),
  );
  for (const path of [...Object.keys(DBFS_FOLDERS), ...new Set(own.map((each) => pythonPath(each)))]) {
    FS.mkdirTree(path);
    FS.mount(files, { root: folder }, path);
  }
  // Any other folder is in memory, where a file would vanish with Python.
  const inMemory = FS.filesystems.MEMFS.ops_table.dir.node;
  inMemory.mknod = () => {
    throw new FS.ErrnoError(READ_ONLY);
  };
  // The mounts have one spelling each. The disk may know others: another letter case, a short name or a link.
  const { lookup: notFound } = inMemory;
  inMemory.lookup = (parent, name) => {
    const twin = isWindows && Object.entries(parent.contents).find(([other]) => nameKey(other) === nameKey(name));
    if (twin) return twin[1];
    const path = posix.join(pathOf(parent), name);
    const real = existsSync(hostPath(path)) && canonicalPath(hostPath(path));
    return real && pythonPath(real) !== path && isOnTheWay(real)
      ? FS.lookupPath(pythonPath(real)).node
      : notFound(parent, name);
  };
  FS.chdir(pythonPath(folder));
  return (written) => {
    const path = posix.resolve(FS.cwd(), isWindows ? asPythonPath(written) : written);
    const real = canonicalPath(resolve(hostPath(path)));
    // A file that is to be written has only its folder. Under /tmp and the like, that folder is the workspace's own.
    const isThere = existsSync(real) || (!dbfsFolderOf(path) && existsSync(dirname(real)));
    return isThere && !allowed.some((own) => isInside(own, real)) ? real : undefined;
  };
}

/** The part of Emscripten that reads the path of each system call. */
export interface SystemCalls {
  getStr(pointer: number): string;
}

export function takeWindowsPaths(calls: SystemCalls): void {
  const { getStr } = calls;
  calls.getStr = (pointer) => asPythonPath(getStr(pointer));
}
