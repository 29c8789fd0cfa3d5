import type { Bounds } from './bounds.js';

/** No cell matches; some may; every cell matches at which all the layers are valid. */
export const NO = 0;
export const MAYBE = 1;
export const YES = 2;

/** What the bounds of each input say of a condition. */
export type VerdictFunction = (inputs: readonly Bounds[]) => number;
