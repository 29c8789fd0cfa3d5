/** The span of time that a raster's values are a total, mean or extreme of, in milliseconds since 1970. */
export interface Interval {
  from: number;
  to: number;
}

/** A model's calendar whose years are not those of the real one. Its times are stored as real dates. */
export type Calendar = '360_day' | 'noleap' | 'all_leap';
