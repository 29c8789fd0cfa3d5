import type { Stored } from '../rasters/raster.js';
import type { Period } from './lookup.js';
import type { Step } from './steps.js';

/** What a reduction found in its span, from which its coverage and its warnings follow. */
export interface Survey {
  name: string;
  layer: string;
  span: Period;
  /** Of all the layer's scenes in the span, oldest first. */
  times: readonly number[];
  /** The layer's, if it has enough scenes to tell. */
  step: Step | undefined;
  used: number;
  /** The scenes that were used which stand for an interval of time. */
  withIntervals: readonly Stored[];
  /** Of those that were used, the scans in which some scene holds only nodata. */
  blank: number;
}
