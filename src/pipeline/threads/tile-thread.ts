import type { IndexOptions } from '../../bmmq/index-options.js';
import { paintTile } from '../../bmmq/paint-tile.js';
import { storedScale, TileBuilder } from '../../bmmq/tile-builder.js';
import { type ErrorKind, IsoquadError, messageOf } from '../../errors/errors.js';
import type { Field, RasterFile, ReadOptions } from '../../formats/common/raster-file.js';
import type { Member } from '../../formats/containers/kinds.js';
import type { UnpackRequest } from '../../formats/containers/unpack.js';
import { openRaster } from '../../formats/open.js';
import { overlap, type Window } from '../../raster/grid.js';
import { type Cells, sampleBytes } from '../../raster/samples.js';
import type { ValueScale } from '../../raster/scale.js';
import type { LostCells } from './lost-cells.js';
import { countLostCells } from './lost-cells.js';
import { transferring } from './transfer.js';

/** A file and how to read it. The id is never reused, so a worker may keep the file open between tiles. */
export interface FileToRead {
  id: number;
  path: string;
  /** The files of a ZIP archive, which are read in place of `path`. */
  members?: Member[];
  name: string;
  options: ReadOptions;
}

export interface Description {
  fields: Field[];
  warnings: string[];
}

export interface TileRequest {
  input: FileToRead;
  field: number;
  window: Window;
  options: IndexOptions;
  /** For a part of a mosaic: where the field's cells lie on the grid that `window` is of. */
  part?: Window;
  /** Tile files of that window to merge, the last on top, in place of reading the field. */
  fragments?: { key: string; bytes: Uint8Array }[];
  /** The buffer of an earlier tile, to fill again: fresh memory costs more than the copy. */
  spare?: ArrayBuffer;
}

export interface TileResult {
  bytes: Uint8Array<ArrayBuffer>;
  headBytes: number;
  valid: number;
  min: number;
  max: number;
  scale: ValueScale;
  lost?: LostCells;
  decodeSeconds: number;
  buildSeconds: number;
}

/** An error loses its class between threads, so it crosses as data. */
export interface Fault {
  fault: { kind: ErrorKind; code: string; message: string };
}

const OPEN_FILES = 4;
const IDLE_MS = 500;

const files = new Map<number, RasterFile>();
let builder: TileBuilder | undefined;
let idle: NodeJS.Timeout | undefined;

function closeFiles(keep: number): void {
  for (const [id, file] of files) {
    if (files.size <= keep) return;
    files.delete(id);
    file.close();
  }
}

async function withFile<T>(input: FileToRead, work: (file: RasterFile) => Promise<T>): Promise<T | Fault> {
  const { id, path, members, name, options } = input;
  clearTimeout(idle);
  try {
    const file = files.get(id) ?? (await openRaster(path, name, options, members));
    files.delete(id);
    files.set(id, file);
    closeFiles(OPEN_FILES);
    return await work(file);
  } catch (error) {
    const fault = faultOf(error, name);
    if (fault && !(error instanceof IsoquadError && error.extra.replaceWorker)) return fault;
    // This thread's state is in doubt. An uncaught error ends it, and piscina starts another.
    setImmediate(() => {
      throw Object.assign(new Error(messageOf(error)), fault);
    });
    return await new Promise<never>(() => {});
  } finally {
    // An open file keeps the disk space of a spooled object that has been removed.
    idle = setTimeout(closeFiles, IDLE_MS, 0);
  }
}

function faultOf(error: unknown, name: string): Fault | undefined {
  if (error instanceof IsoquadError) return { fault: { kind: error.kind, code: error.code, message: error.message } };
  if (!(error instanceof Error && 'syscall' in error)) return undefined;
  const { code } = error as NodeJS.ErrnoException;
  const denied = code === 'EACCES' || code === 'EPERM';
  const message = `${name} cannot be read (${code}). ${denied ? 'Check its permissions.' : 'Try again later.'}`;
  return { fault: { kind: denied ? 'bad-input' : 'unavailable', code: 'unreadable-file', message } };
}

export async function unpack(request: UnpackRequest): Promise<Member[] | Fault> {
  try {
    return await (await import('../../formats/containers/unpack.js')).unpack(request);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOSPC' || code === 'EDQUOT') {
      const message = `${request.name} cannot be unpacked (${code}). Free some space in the data folder.`;
      return { fault: { kind: 'unavailable', code: 'spool-full', message } };
    }
    return faultOf(error, request.name) ?? Promise.reject(error);
  }
}

export function describe(input: FileToRead): Promise<Description | Fault> {
  return withFile(input, async ({ fields, warnings }) => ({ fields: [...fields], warnings: [...warnings] }));
}

/** Reads what a part has within a tile's window, and masks the rest. */
async function readPart(
  file: RasterFile,
  field: Field,
  window: Window,
  part: Window,
  { samples, mask }: Required<Cells>,
): Promise<void> {
  const { col, row, width, height } = overlap(window, part) as Window;
  const size = sampleBytes(field.scale.sampleType);
  const own = { samples: new Uint8Array(width * height * size), mask: new Uint8Array(width * height).fill(1) };
  await file.read(
    field,
    { col: col - part.col, row: row - part.row, width, height },
    field.masked ? own : { samples: own.samples },
  );
  for (let y = 0; y < height; y++) {
    const at = (row - window.row + y) * window.width + col - window.col;
    samples.set(own.samples.subarray(y * width * size, (y + 1) * width * size), at * size);
    mask.set(own.mask.subarray(y * width, (y + 1) * width), at);
  }
}

export function build({
  input,
  field: index,
  window,
  options,
  part,
  fragments,
  spare,
}: TileRequest): Promise<TileResult | Fault> {
  return withFile(input, async (file) => {
    const start = performance.now();
    // The parts of a mosaic must agree in their sample type.
    const field = (!part && !fragments && (await file.narrowed?.(file.fields[index]))) || file.fields[index];
    const scale = storedScale(field.scale, options);
    const source = fragments ? { scale, nodata: { values: [] } } : field;
    builder ??= new TileBuilder();
    const cells = builder.cells(window, source.scale.sampleType, field.masked || Boolean(part));
    if (part) cells.mask?.fill(0);
    if (fragments) for (const { key, bytes } of fragments) paintTile(bytes, key, cells as Required<Cells>);
    else await (part ? readPart(file, field, window, part, cells as Required<Cells>) : file.read(field, window, cells));
    const decoded = performance.now();
    const tile = builder.build(source.scale, source.nodata, options);
    const size = tile.bytes.length;
    const buffer = spare && spare.byteLength >= size ? spare : new ArrayBuffer(Math.ceil(size * 1.5));
    const bytes = new Uint8Array(buffer, 0, size);
    bytes.set(tile.bytes);
    const times = { decodeSeconds: (decoded - start) / 1000, buildSeconds: (performance.now() - decoded) / 1000 };
    const lost =
      part || fragments ? undefined : countLostCells(field, cells.samples, window.width * window.height, tile.valid);
    return transferring({ ...tile, bytes, scale, lost, ...times }, [buffer]);
  });
}
