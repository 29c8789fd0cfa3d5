// The answers about what is stored.
import type { CellClass, Region } from './answers.js';

export interface Layer {
  name: string;
  units: string | null;
  description: string | null;
  sceneCount: number;
  /** ISO 8601. */
  earliest: string;
  latest: string;
  /** These describe the latest scene. */
  width: number;
  height: number;
  valueType: 'float32' | 'float64';
  min: number | null;
  max: number | null;
  /** Set for a layer that keeps only bins. */
  edges?: number[];
  /** Set for a layer of categories or flag bits. */
  classes?: CellClass[];
}

export interface ListedScene {
  time: string;
  width: number;
  height: number;
  valid: number;
  min: number | null;
  max: number | null;
  units: string | null;
  bbox: number[] | null;
  /** With `footprints`. */
  footprint?: Region['geometry'];
  crs: string | null;
  revision: number;
  sources: string[];
  complete: boolean;
}
