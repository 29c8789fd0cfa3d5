// Reading a `CellSource`, on a thread.
import { paintTile } from '../../bmmq/paint-tile.js';
import type { Field, RasterFile } from '../../formats/common/raster-file.js';
import { openRaster } from '../../formats/open.js';
import type { Window } from '../../raster/grid.js';
import { type Cells, sampleBytes } from '../../raster/samples.js';
import type { CellSource, FileToRead } from './cell-source.js';

export interface CellReader extends Pick<Field, 'scale' | 'nodata' | 'masked'> {
  /** For a file, whose cells can be lost to its own attributes. */
  field?: Field;
  /** If it can be read in bands of rows at no extra cost, their heights. `read` then takes one of them, or none for all. */
  bands?: number[];
  read(cells: Cells, band?: { top: number; rows: number }): Promise<void> | void;
}

/** The tiles of several objects come in turn, and opening a NetCDF file takes as long as decoding a million cells. */
const OPEN_FILES = 8;
/** A band has at least this many cells: few enough to stay in the processor's cache, and enough to be worth a read. */
const BAND_CELLS = 2 ** 19;
const files = new Map<number, RasterFile>();

/** Closes all but the files that were used last. */
export function closeFiles(keep: number): void {
  for (const [id, file] of files) {
    if (files.size <= keep) return;
    files.delete(id);
    file.close();
  }
}

export async function openFile({ id, path, members, name, options }: FileToRead): Promise<RasterFile> {
  const file = files.get(id) ?? (await openRaster(path, name, options, members));
  files.delete(id);
  files.set(id, file);
  closeFiles(OPEN_FILES);
  return file;
}

/** Reads cells into an area of a tile that is `tileWidth` cells wide. Returns them as they were read. */
export async function readInto(area: Window, tileWidth: number, reader: CellReader, cells: Cells): Promise<Cells> {
  const { col, row, width, height } = area;
  const size = sampleBytes(reader.scale.sampleType);
  const own = { samples: new Uint8Array(width * height * size), mask: new Uint8Array(width * height).fill(1) };
  await reader.read(reader.masked ? own : { samples: own.samples });
  for (let y = 0; y < height; y++) {
    const at = (row + y) * tileWidth + col;
    cells.samples.set(own.samples.subarray(y * width * size, (y + 1) * width * size), at * size);
    cells.mask?.set(own.mask.subarray(y * width, (y + 1) * width), at);
  }
  return own;
}

/** The heights of bands that divide a window between rows of chunks, so that no chunk is decoded for two of them. */
export function bandsOf({ row, width, height }: Window, chunkRows: number | undefined): number[] {
  if (!chunkRows) return [height];
  const step = Math.ceil(BAND_CELLS / width / chunkRows) * chunkRows;
  const bands: number[] = [];
  for (let top = row - (row % chunkRows); top < row + height; top += step) {
    bands.push(Math.min(top + step, row + height) - Math.max(top, row));
  }
  return bands;
}

/** With `mayNarrow`, a file's samples come in the smallest type that holds them. */
export async function readerOf(source: CellSource, mayNarrow: boolean): Promise<CellReader> {
  const nodata = { values: [] };
  switch (source.kind) {
    case 'file': {
      const file = await openFile(source.file);
      const declared = file.fields[source.field];
      const field = (mayNarrow && (await file.narrowed?.(declared))) || declared;
      const { window } = source;
      const read: CellReader['read'] = (cells, band) =>
        file.read(field, band ? { ...window, row: window.row + band.top, height: band.rows } : window, cells);
      const bands = bandsOf(window, field.chunkRows);
      return { scale: field.scale, nodata: field.nodata, masked: field.masked, field, bands, read };
    }
    case 'samples':
      return { scale: source.scale, nodata, masked: false, read: (cells) => cells.samples.set(source.samples) };
    case 'joined': {
      const read = async (cells: Cells): Promise<void> => {
        for (const piece of source.pieces)
          await readInto(piece.area, source.width, await readerOf(piece.source, mayNarrow), cells);
      };
      return { ...(await readerOf(source.pieces[0].source, mayNarrow)), bands: undefined, read };
    }
    case 'tiles': {
      const read = (cells: Cells): void => {
        cells.mask?.fill(0);
        for (const { key, bytes } of source.tiles) paintTile(bytes, key, cells as Required<Cells>);
      };
      return { scale: source.scale, nodata, masked: true, read };
    }
  }
}
