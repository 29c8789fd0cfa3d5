import type { Failure } from '../../api/activity.js';
import type { CellClass } from '../../api/answers.js';
import type { Grid, Window } from '../../raster/grid.js';
import type { ValueScale } from '../../raster/scale.js';
import type { Calendar, Interval } from '../../raster/timing.js';

export interface TileRef {
  /** In the store. Never reused for other bytes, so caches need no invalidation. */
  key: string;
  bytes: number;
  /** The length of the header, page table and tree, so that one read opens the file. */
  headBytes: number;
  /** Of the file's format. Tiles that were stored with a catalog of version 1 or 2 do not say, and have version 1. */
  version?: number;
  /** For a tile that `compact` has rewritten: the key that its cells first had, by which cursors and ETags know them. */
  firstKey?: string;
}

/** What a scene was made from. Plain JSON. */
export interface Origin {
  uri: string;
  /** The object's, as in `SourceObject`. Scenes that were stored with a catalog of version 1 or 2 do not say. */
  version?: string;
  modified?: number;
  /** Set if the user gave `--force`, which overrules a removal. */
  forced?: boolean;
  /** Empty for `isoquad ingest`. */
  pipeline: string;
  /** Stands for the layer rule that chose it. */
  recipe: string;
  /** Stands for the object's version and every option that changes the result. */
  work: string;
  /** Decides between two objects for one scene: when it was modified, or when a user named that scene for it. */
  rank: number;
  /** When the forecast run began, for a GRIB field. Between two runs this decides, and not `rank`. */
  issued?: number;
  /** When this version of the object was found. */
  seen: number;
}

/** A tile with what a scene's totals are made of. */
export type CountedTile = TileRef & Pick<Scene, 'valid' | 'min' | 'max'>;

export function totalsOf(tiles: readonly (CountedTile | null)[]): Pick<Scene, 'valid' | 'min' | 'max'> {
  let [valid, min, max] = [0, Infinity, -Infinity];
  for (const tile of tiles) {
    if (tile)
      [valid, min, max] = [valid + tile.valid, Math.min(min, Number(tile.min)), Math.max(max, Number(tile.max))];
  }
  return { valid, min: String(min), max: String(max) };
}

export interface MosaicPart {
  id: string;
  origin: Origin;
  /** Where it lies on the scene's grid. Parts that the first release stored do not say. */
  window?: Window;
  /** Its own cells in each tile that it reaches, by the tile's index. */
  fragments: Record<number, CountedTile>;
  /** The stem of its draft, if it lies outside the rule's box and so has no fragment to tell it. */
  stem?: string;
}

/** A layer at one time, on one grid, in one revision. Plain JSON. */
export interface Scene {
  layer: string;
  /** Milliseconds since 1970. */
  time: number;
  interval?: Interval;
  calendar?: Calendar;
  /** From 1, and never used twice for a layer and time. */
  revision: number;
  grid: Grid;
  scale: ValueScale;
  units?: string;
  description?: string;
  /** What the values mean, for a raster of categories or flag bits. */
  classes?: CellClass[];
  /** A power of two from 128 to 4096. */
  tileSize: number;
  /** In the order of `tileWindows`. Null where no part of a mosaic has arrived. */
  tiles: (TileRef | null)[];
  /** The number of valid cells. */
  valid: number;
  /** The least and greatest physical value, as `String(value)` because JSON has no infinities. Unused if none is valid. */
  min: string;
  max: string;
  /** The objects that it was made from, without credentials. */
  sources: string[];
  /** False while a mosaic waits for parts. */
  complete: boolean;
  /** `expected` is how many parts make it whole. Mosaics that the first release stored do not say. */
  mosaic?: { parts: MosaicPart[]; expected?: number };
}

export interface LayerSummary {
  name: string;
  sceneCount: number;
  /** The time of the oldest scene. */
  earliest: number;
  latest: Scene;
}

export interface SceneRange {
  /** Times in `[from, to)`. */
  from?: number;
  to?: number;
  order: 'asc' | 'desc';
  limit: number;
}

/** What queries need of a catalog. */
export interface SceneIndex {
  /** By name; only those with scenes. */
  layers(): Promise<LayerSummary[]>;
  /** The newest scene at or before a time, or the newest of all. */
  sceneAt(layer: string, time?: number): Promise<Scene | undefined>;
  scenes(layer: string, range: SceneRange): Promise<Scene[]>;
  /** The same scenes without their records. Three numbers each: its time, its revision and its record's 32-bit checksum. */
  versions(layer: string, range: SceneRange): Promise<Float64Array>;
  /** How many there are, counting no further than the limit. */
  countScenes(layer: string, range: Omit<SceneRange, 'order'>): Promise<number>;
  /** One revision. A replaced or expired one is still found for as long as its tiles are kept. */
  revision(layer: string, time: number, revision: number): Promise<Scene | undefined>;
}

/** Something that happened, kept for a while for `/v1/events` on every node. */
export interface CatalogEvent {
  /** Rises in the order in which events become visible. */
  sequence: number;
  type: 'scene' | 'match';
  /** For a scene: `{layer, time, revision, complete}`, the time in ISO 8601. */
  data: Record<string, unknown>;
}

/** What the server needs of a catalog besides scenes. */
export interface ActivityLog {
  /** Oldest first. */
  eventsAfter(sequence: number, limit: number): Promise<CatalogEvent[]>;
  /** 0 if there has been none. */
  lastEventSequence(): Promise<number>;
  /** The objects that were set aside or keep failing, newest first. */
  failures(limit: number): Promise<Failure[]>;
}
