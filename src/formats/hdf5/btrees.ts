import { damaged } from '../common/refusals.js';
import { Cursor, type Hdf5File, UNDEFINED_ADDRESS, visit } from './file.js';

/** A node of a version 1 B-tree: `count` pairs of a key and a child's address. */
export interface Node {
  level: number;
  count: number;
  entries: Buffer;
}

/** `level` is what the node's parent expects; requiring it rules out loops. */
export function readNode(file: Hdf5File, address: number, keyBytes: number, level?: number): Node {
  const head = file.structure('TREE', address, 8).skip(1);
  const [found, count] = [head.uint(1), head.uint(2)];
  if (found !== (level ?? found)) throw damaged(`its B-tree has a node of the wrong level at address ${address}`);
  return { level: found, count, entries: file.read(address + 24, count * (keyBytes + 8)) };
}

/** The children of the lowest level of a group's version 1 B-tree. */
export function groupLeaves(file: Hdf5File, root: number): number[] {
  const seen = new Set<number>();
  const below = (address: number, level?: number): number[] => {
    const node = readNode(file, address, 8, level);
    const entries = new Cursor(node.entries);
    const children = Array.from({ length: node.count }, () => entries.skip(8).uint(8));
    for (const child of children) visit(seen, child);
    return node.level === 0 ? children : children.flatMap((child) => below(child, node.level - 1));
  };
  return below(root);
}

/** The bytes that HDF5 uses for numbers up to `largest`. */
export function bytesFor(largest: number): number {
  return Math.floor(Math.log2(Math.max(largest, 1)) / 8) + 1;
}

/** Every record of a version 2 B-tree, in no particular order. */
export function treeRecords(file: Hdf5File, address: number): Buffer[] {
  const head = file.structure('BTHD', address, 38).skip(2);
  const [nodeBytes, recordBytes, depth] = [head.uint(4), head.uint(2), head.uint(2)];
  const [root, rootCount] = [head.skip(2).uint(8), head.uint(2)];
  head.skip(8).verify();
  if (recordBytes === 0 || depth > 16) throw damaged(`its B-tree at address ${address} has an impossible shape`);

  // A pointer counts its child's records, and above the lowest level all those under it, in as few bytes as can do.
  let most = Math.floor((nodeBytes - 10) / recordBytes);
  const countBytes = bytesFor(most);
  const totalBytes = [0, 0];
  for (let level = 1; level < depth; level++) {
    const pointerBytes = 8 + countBytes + totalBytes[level];
    const own = Math.floor((nodeBytes - 10 - pointerBytes) / (recordBytes + pointerBytes));
    most = (own + 1) * most + own;
    totalBytes.push(bytesFor(most));
  }

  const records: Buffer[] = [];
  const seen = new Set<number>();
  const collect = (at: number, count: number, level: number): void => {
    visit(seen, at);
    const pointers = level === 0 ? 0 : count + 1;
    const length = 10 + count * recordBytes + pointers * (8 + countBytes + totalBytes[level]);
    const node = file.structure(level === 0 ? 'BTLF' : 'BTIN', at, length).skip(2);
    new Cursor(node.bytes, length - 4).verify();
    for (let i = 0; i < count; i++) records.push(node.take(recordBytes));
    for (let i = 0; i < pointers; i++) {
      collect(node.uint(8), node.uint(countBytes), level - 1);
      node.skip(totalBytes[level]);
    }
  };
  if (root !== UNDEFINED_ADDRESS) collect(root, rootCount, depth);
  return records;
}
