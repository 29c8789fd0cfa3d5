// Small files built byte by byte from the specifications, for the tests that must run with Node alone.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import * as h5 from 'h5wasm/node';
import { scratch } from '../support/scratch.js';

const folder = scratch();

export function save(name, bytes) {
  // ext4 writes a file that was overwritten to the disk at once.
  rmSync(join(folder, name), { force: true });
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

/** A TIFF of one strip of bytes, 8 by 4 unless `tags` says otherwise. Every tag is one LONG. */
export function tiff(strip, tags = {}) {
  const entries = Object.entries({ 256: 8, 257: 4, 258: 8, 259: 1, 273: 8, 277: 1, 279: strip.length, ...tags });
  const directory = Buffer.alloc(6 + 12 * entries.length);
  directory.writeUInt16LE(entries.length);
  for (const [index, [tag, value]] of entries.entries()) {
    directory.writeUInt16LE(Number(tag), 2 + 12 * index);
    directory.writeUInt16LE(4, 4 + 12 * index);
    directory.writeUInt32LE(1, 6 + 12 * index);
    directory.writeUInt32LE(value, 10 + 12 * index);
  }
  const header = Buffer.from('II*\0\0\0\0\0');
  header.writeUInt32LE(8 + strip.length, 4);
  return Buffer.concat([header, strip, directory]);
}

/** A ZIP archive of `[name, bytes]` pairs. A name may repeat, and may be any bytes. */
export function storedZip(members) {
  const fields = (...values) => Buffer.from(Uint16Array.from(values).buffer);
  const long = (value) => [value & 0xffff, value >>> 16];
  const [files, directory] = [[], []];
  for (const [name, bytes] of members.map((pair) => pair.map((part) => Buffer.from(part)))) {
    const shared = [10, 0, 0, 0, 33, ...[crc32(bytes), bytes.length, bytes.length].flatMap(long), name.length, 0];
    directory.push(fields(0x4b50, 0x0201, 10, ...shared, 0, 0, 0, 0, 0, ...long(Buffer.concat(files).length)), name);
    files.push(fields(0x4b50, 0x0403, ...shared), name, bytes);
  }
  const sizes = [directory, files].flatMap((parts) => long(Buffer.concat(parts).length));
  return Buffer.concat([
    ...files,
    ...directory,
    fields(0x4b50, 0x0605, 0, 0, members.length, members.length, ...sizes, 0),
  ]);
}

/** Classic NetCDF: the shorts 1 to 15 as v(y = 3, x = 5), whose 30 bytes are padded to 32. */
export function classic({ height = 3, width = 5 } = {}) {
  const word = (value) => Buffer.from(Uint32Array.of(value).buffer).reverse();
  const text = (string) => [string.length, Buffer.from(string.padEnd(Math.ceil(string.length / 4) * 4, '\0'))];
  const dimensions = [10, 2, ...text('y'), height, ...text('x'), width];
  const variable = [11, 1, ...text('v'), 2, 0, 1, 12, 1, ...text('units'), 2, ...text('K'), 3, 32];
  const parts = [Buffer.from('CDF\x01'), 0, ...dimensions, 0, 0, ...variable];
  const header = Buffer.concat(parts.map((part) => (typeof part === 'number' ? word(part) : part)));
  const data = Buffer.from(Int16Array.from({ length: 16 }, (_, cell) => cell + 1).buffer).swap16();
  return Buffer.concat([header, word(header.length + 4), data]);
}

export const HDF5_VALUES = Int16Array.from({ length: 12 * 10 }, (_, cell) => cell * 7 - 300);

/** NetCDF-4 written by the HDF5 library, in the structures of its version `libver`. */
export async function hdf5(libver, layout = { chunks: [5, 4], compression: 1 }) {
  await h5.ready;
  const path = join(folder, `${libver}-${Object.keys(layout).length}.nc`);
  const file = new h5.File(path, 'w', { libver: [libver, libver === 'earliest' ? 'v108' : libver] });
  const variable = file.create_dataset({ name: 'v', data: HDF5_VALUES, shape: [12, 10], ...layout });
  for (const [axis, [name, length, units]] of [
    ['lat', 12, 'degrees_north'],
    ['lon', 10, 'degrees_east'],
  ].entries()) {
    const scale = file.create_dataset({ name, data: Float64Array.from({ length }, (_, index) => 2 * index + 1) });
    scale.create_attribute('units', units);
    scale.make_scale(name);
    variable.attach_scale(axis, `/${name}`);
  }
  for (let note = 0; note < 12; note++) variable.create_attribute(`note${note}`, note);
  file.close();
  return path;
}
