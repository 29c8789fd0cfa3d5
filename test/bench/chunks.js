import { inflateSync } from 'node:zlib';
import { ByteSource } from '../../dist/formats/common/byte-source.js';
import { readNode } from '../../dist/formats/hdf5/btrees.js';
import { Cursor, Hdf5File } from '../../dist/formats/hdf5/file.js';
import { Hdf5Object, MESSAGE } from '../../dist/formats/hdf5/objects.js';

/** The compressed chunks of a variable of two dimensions, in memory. */
export function chunksOf(path, variable) {
  const source = new ByteSource(path);
  const file = new Hdf5File(source, 0);
  const [, address] = new Hdf5Object(file, file.root).links().find(([name]) => name === variable);
  const below = (at) => {
    const { level, count, entries } = readNode(file, at, 32);
    return Array.from({ length: count }).flatMap((_, index) => {
      const child = new Cursor(entries, 40 * index + 32).uint(8);
      return level > 0 ? below(child) : [source.read(child, entries.readUInt32LE(40 * index))];
    });
  };
  const chunks = below(new Hdf5Object(file, address).message(MESSAGE.layout).skip(3).uint(8));
  source.close();
  return chunks;
}

/** The floor of decoding: node:zlib on chunks that are already in memory, each into one buffer. */
export function inflater(path, variable) {
  const chunks = chunksOf(path, variable);
  const chunkSize = inflateSync(chunks[0]).length + 1;
  return () => chunks.map((chunk) => inflateSync(chunk, { chunkSize }).length);
}
