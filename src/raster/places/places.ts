// Places on the Earth, in WGS 84 degrees.

export type Position = [lon: number, lat: number];
/** The outer ring, then the holes. */
export type Polygon = Position[][];

/** Areas, and stations that each stand for the cell that holds them. */
export interface Places {
  polygons: readonly Polygon[];
  points: readonly Position[];
}

/** Places as a query selects cells by them. */
export interface Area extends Places {
  /** Whether it takes every cell that it touches, and not only those whose centres it holds. */
  allTouched?: boolean;
}

/** What `isBbox` accepts, in words that complete "Give ...". */
export const BBOX_FORM = 'west,south,east,north in degrees, with south not above north';

/** West above east crosses the antimeridian. */
export function isBbox(values: readonly number[]): boolean {
  const [west, south, east, north] = values;
  const isOnEarth = Math.abs(west) <= 360 && Math.abs(east) <= 360 && south >= -90 && north <= 90;
  return values.length === 4 && isOnEarth && south <= north;
}

export function bboxPolygon([west, south, east, north]: readonly number[]): Polygon {
  const far = east >= west ? east : east + 360 * Math.ceil((west - east) / 360);
  return [
    [
      [west, south],
      [far, south],
      [far, north],
      [west, north],
    ],
  ];
}
