import type { IndexOptions } from '../../bmmq/index-options.js';
import { type BandSource, storedScale, TileBuilder } from '../../bmmq/tile-builder.js';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import type { Field } from '../../formats/common/raster-file.js';
import type { Member } from '../../formats/containers/kinds.js';
import type { UnpackRequest } from '../../formats/containers/unpack.js';
import type { Window } from '../../raster/grid.js';
import type { Cells } from '../../raster/samples.js';
import type { ValueScale } from '../../raster/scale.js';
import { closeFiles, openFile, readerOf, readInto } from './cell-readers.js';
import type { CellSource, FileToRead } from './cell-source.js';
import { LostCellCounter, type LostCells } from './lost-cells.js';
import { type ThreadError, threadErrorOf } from './thread-error.js';
import { transferring } from './transfer.js';

export interface Description {
  fields: Field[];
  warnings: string[];
}

export interface TileRequest {
  /** The object's, for messages. */
  name: string;
  source: CellSource;
  /** The tile's place on its scene's grid. */
  window: Window;
  /** For a part of a mosaic: where in that window the source's cells go. The others are nodata. */
  area?: Window;
  options: IndexOptions;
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

const IDLE_MS = 500;

let builder: TileBuilder | undefined;
let idle: NodeJS.Timeout | undefined;

async function guarded<T>(name: string, work: () => Promise<T>): Promise<T | ThreadError> {
  clearTimeout(idle);
  try {
    return await work();
  } catch (error) {
    const known = threadErrorOf(error, name);
    if (known && !(error instanceof IsoquadError && error.extra.replaceWorker)) return known;
    // This thread's state is in doubt. An uncaught error ends it, and piscina starts another.
    setImmediate(() => {
      throw Object.assign(new Error(messageOf(error)), known);
    });
    return await new Promise<never>(() => {});
  } finally {
    // An open file keeps the disk space of a spooled object that has been removed.
    idle = setTimeout(closeFiles, IDLE_MS, 0);
  }
}

export async function unpack(request: UnpackRequest): Promise<Member[] | ThreadError> {
  try {
    return await (await import('../../formats/containers/unpack.js')).unpack(request);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOSPC' || code === 'EDQUOT') {
      const message = `${request.name} cannot be unpacked (${code}). Free some space in the data folder.`;
      return { threadError: { kind: 'unavailable', code: 'spool-full', message } };
    }
    return threadErrorOf(error, request.name) ?? Promise.reject(error);
  }
}

export function describe(file: FileToRead): Promise<Description | ThreadError> {
  return guarded(file.name, async () => {
    const { fields, warnings } = await openFile(file);
    return { fields: [...fields], warnings: [...warnings] };
  });
}

export function build({ name, source, window, area, options, spare }: TileRequest): Promise<TileResult | ThreadError> {
  return guarded(name, async () => {
    const start = performance.now();
    // The parts of a mosaic must agree in their sample type.
    const reader = await readerOf(source, !area);
    const counter = reader.field && new LostCellCounter(reader.field);
    let decodeMs = performance.now() - start;
    let part: Cells | undefined;
    const read = async (cells: Cells, top: number, rows: number): Promise<void> => {
      const began = performance.now();
      if (area) {
        cells.mask?.fill(0);
        const inTile = { ...area, col: area.col - window.col, row: area.row - window.row };
        part = await readInto(inTile, window.width, reader, cells);
      } else await reader.read(cells, { top, rows });
      decodeMs += performance.now() - began;
    };
    const cells: BandSource = {
      scale: reader.scale,
      nodata: reader.nodata,
      masked: reader.masked || area !== undefined,
      bands: (!area && reader.bands) || [window.height],
      read,
      onEncoded: (samples, valid) => counter?.add(part?.samples ?? samples, valid),
    };
    const into = (size: number): Uint8Array =>
      new Uint8Array(spare && spare.byteLength >= size ? spare : new ArrayBuffer(Math.ceil(size * 1.5)), 0, size);
    builder ??= new TileBuilder();
    const tile = await builder.buildInBands(window, cells, options, into);
    const bytes = tile.bytes as Uint8Array<ArrayBuffer>;
    const times = { decodeSeconds: decodeMs / 1000, buildSeconds: (performance.now() - start - decodeMs) / 1000 };
    const scale = storedScale(reader.scale, options);
    return transferring({ ...tile, bytes, scale, lost: counter?.lost, ...times }, [bytes.buffer]);
  });
}
