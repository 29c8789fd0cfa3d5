import type { Field, ReadOptions } from '../../formats/common/raster-file.js';
import type { Member } from '../../formats/containers/kinds.js';
import type { Window } from '../../raster/grid.js';
import type { ValueScale } from '../../raster/scale.js';

/** A file and how to read it. The id is never reused, so a worker may keep the file open between tiles. */
export interface FileToRead {
  id: number;
  path: string;
  /** The files of a ZIP archive, which are read in place of `path`. */
  members?: Member[];
  name: string;
  options: ReadOptions;
}

/** Where a thread finds the cells of one tile. Plain data, so that it can cross threads. */
export type CellSource =
  | { kind: 'file'; file: FileToRead; field: number; window: Window }
  /** Samples by rows, which were computed elsewhere. NaN is nodata. */
  | { kind: 'samples'; scale: ValueScale; samples: Uint8Array }
  /** Windows of one field that together fill a tile of this width, as the two sides of a seam do. */
  | { kind: 'joined'; width: number; pieces: { source: CellSource; area: Window }[] }
  /** Tile files of one size, the last on top. */
  | { kind: 'tiles'; scale: ValueScale; tiles: { key: string; bytes: Uint8Array }[] };

/**
 * Whatever can become a scene: a field of a file, a gridded table, or anything else that can give its cells a window
 * at a time. The stages know no more of it than this.
 */
export interface SceneSource {
  field: Field;
  /** `window` is on the field's own grid. */
  cells(window: Window): CellSource | Promise<CellSource>;
}

export interface OpenedObject {
  sources: SceneSource[];
  warnings: string[];
}
