import { IsoquadError } from '../errors/errors.js';

/** What a user may say about how a layer is indexed. Plain JSON. */
export interface IndexOptions {
  /** How many quantile bins each tile gets, from 1 to 255, or up to 254 ascending edges in physical units. */
  bins?: number | number[];
  /** `bins` stores bin numbers in place of values, and needs edges. */
  keep?: 'values' | 'bins';
  /** `cell` gives exactly the paper's tree, which is far larger. */
  leaf?: 'block' | 'cell';
}

export const DEFAULT_BINS = 64;
/** Bin 255 would clash with the mark of an empty node. */
const MAX_BINS = 255;
export const TILE_SIZE = 4096;

/** Throws a `usage` error for options that no tile can be built with. */
export function checkIndexOptions({ bins = DEFAULT_BINS, keep }: IndexOptions): void {
  const refuse = (message: string): never => {
    throw new IsoquadError('usage', 'bad-bins', message);
  };
  if (typeof bins === 'number') {
    if (keep === 'bins') refuse('"keep: bins" needs explicit edges. Give bins as a list, such as 200,225,241.');
    if (!Number.isInteger(bins) || bins < 1 || bins > MAX_BINS) {
      refuse(`bins is ${bins}. Give a whole number from 1 to ${MAX_BINS}, or a list of edges.`);
    }
  } else if (bins.length === 0 || bins.length >= MAX_BINS) {
    refuse(`bins has ${bins.length} edges. Give from 1 to ${MAX_BINS - 1}.`);
  } else if (!bins.every((edge, i) => Number.isFinite(edge) && (i === 0 || edge > bins[i - 1]))) {
    refuse(`The bin edges ${bins.join(', ')} are out of order. Give finite numbers, each above the last.`);
  }
}
