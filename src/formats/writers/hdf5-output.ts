// A temporary file that the HDF5 library writes. Left alone, the library drops failed writes and dates each object.
import * as h5 from 'h5wasm/node';
import { TemporaryFile } from '../../storage/temporary-file.js';
import { lookup3 } from '../hdf5/file.js';

interface Stream {
  path: string;
  position: number;
}

/** The calls through which the library changes a file. */
interface LibraryFileSystem {
  write(stream: Stream, heap: Int8Array, offset: number, length: number, position?: number): number;
  ftruncate(descriptor: number, length: number): void;
  getStreamChecked(descriptor: number): Stream;
}

/** A file that the library is writing. */
interface Output {
  path?: string;
  file?: TemporaryFile;
  /** Set until the library has closed it. */
  root?: h5.File;
  failure?: unknown;
}

/** In the flags of an object header: it holds four times, and it holds two limits for attributes. */
const HAS_TIMES = 32;
const HAS_LIMITS = 16;

/** By the path that the library opened. */
const outputs = new Map<string, Output>();
let isDiverted = false;

/** The library is never told of a failure, since it could then not close the file and give its space back. */
function change(output: Output, action: (file: TemporaryFile) => void): void {
  try {
    if (!output.failure) action(output.file as TemporaryFile);
  } catch (error) {
    output.failure = error;
  }
}

function divertWrites(system: LibraryFileSystem): void {
  if (isDiverted) return;
  isDiverted = true;
  const { write, ftruncate } = system;
  system.write = (stream, heap, offset, length, position) => {
    const output = outputs.get(stream.path);
    if (!output) return write(stream, heap, offset, length, position);
    const bytes = new Uint8Array(heap.buffer, heap.byteOffset + offset, length);
    change(output, (file) => file.writeAt(position ?? stream.position, bytes));
    if (position === undefined) stream.position += length;
    return length;
  };
  system.ftruncate = (descriptor, length) => {
    const output = outputs.get(system.getStreamChecked(descriptor).path);
    if (output) change(output, (file) => file.resize(length));
    else ftruncate(descriptor, length);
  };
}

/** Sets the times in an object's header to zero, and makes its checksum anew. */
function clearTimes(file: TemporaryFile, address: number): void {
  const start = file.readAt(address, 34);
  const flags = start[5];
  if (start.toString('latin1', 0, 4) !== 'OHDR') throw new Error(`HDF5 wrote no object header at ${address}`);
  if (!(flags & HAS_TIMES)) return;
  const [sizeAt, sizeBytes] = [flags & HAS_LIMITS ? 26 : 22, 1 << (flags & 3)];
  const length = sizeAt + sizeBytes + start.readUIntLE(sizeAt, Math.min(sizeBytes, 6));
  const header = file.readAt(address, length + 4).fill(0, 6, 22);
  header.writeUInt32LE(lookup3(header.subarray(0, length)), length);
  file.writeAt(address, header);
}

function closeQuietly(root: h5.File | undefined): void {
  try {
    root?.close();
  } catch {
    // The failure that came before is reported.
  }
}

function addressOf(object: h5.Group | h5.Dataset): number {
  return Number(Buffer.from(object.create_reference().ref_data).readBigUInt64LE());
}

/**
 * The whole file that `fill` describes, in the same bytes each time, or else an error. `fill` makes no groups. It
 * calls `check` now and then, which throws once a write has failed.
 */
export async function writeHdf5(fill: (root: h5.File, check: () => void) => Promise<void>): Promise<TemporaryFile> {
  const library = await h5.ready;
  library.activate_throwing_error_handler();
  divertWrites(library.FS as unknown as LibraryFileSystem);
  const output: Output = {};
  const check = (): void => {
    if (output.failure) throw output.failure;
  };
  try {
    const file = await TemporaryFile.create((path, created) => {
      [output.path, output.file] = [path, created];
      outputs.set(path, output);
      output.root = new h5.File(path, 'w', { track_order: true, libver: ['v108', 'v108'] });
    });
    const root = output.root as h5.File;
    await fill(root, check);
    const addresses = [root, ...root.keys().map((key) => root.get(key) as h5.Dataset)].map(addressOf);
    output.root = undefined;
    root.close();
    check();
    for (const address of addresses) clearTimes(file, address);
    return file;
  } catch (error) {
    // What follows a failed write may fail too, and the first cause is the one to report.
    output.failure ??= error;
    closeQuietly(output.root);
    await output.file?.close();
    throw output.failure;
  } finally {
    outputs.delete(output.path ?? '');
  }
}
