// Reading a `CellSource`, on a thread.
import { paintTile } from '../../bmmq/paint-tile.js';
import type { Field, RasterFile } from '../../formats/common/raster-file.js';
import { openRaster } from '../../formats/open.js';
import type { Cells } from '../../raster/samples.js';
import type { CellSource, FileToRead } from './cell-source.js';

export interface CellReader extends Pick<Field, 'scale' | 'nodata' | 'masked'> {
  /** For a file, whose cells can be lost to its own attributes. */
  field?: Field;
  read(cells: Cells): Promise<void> | void;
}

const OPEN_FILES = 4;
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

/** With `mayNarrow`, a file's samples come in the smallest type that holds them. */
export async function readerOf(source: CellSource, mayNarrow: boolean): Promise<CellReader> {
  const nodata = { values: [] };
  switch (source.kind) {
    case 'file': {
      const file = await openFile(source.file);
      const declared = file.fields[source.field];
      const field = (mayNarrow && (await file.narrowed?.(declared))) || declared;
      const read = (cells: Cells): Promise<void> => file.read(field, source.window, cells);
      return { scale: field.scale, nodata: field.nodata, masked: field.masked, field, read };
    }
    case 'samples':
      return { scale: source.scale, nodata, masked: false, read: (cells) => cells.samples.set(source.samples) };
    case 'tiles': {
      const read = (cells: Cells): void => {
        cells.mask?.fill(0);
        for (const { key, bytes } of source.tiles) paintTile(bytes, key, cells as Required<Cells>);
      };
      return { scale: source.scale, nodata, masked: true, read };
    }
  }
}
