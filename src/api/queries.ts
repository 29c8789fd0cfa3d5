// The parameters of each query, as a program gives them. docs/queries.md explains them.

type Numbers = readonly number[] | string;

export interface Selection {
  layer?: string;
  /** An expression to report in place of a layer. */
  value?: string;
  min?: number;
  max?: number;
  where?: string;
  /** ISO 8601. */
  time?: string;
  from?: string;
  to?: string;
  /** Such as `10m`. */
  tolerance?: string;
  window?: Numbers;
  bbox?: Numbers;
  /** GeoJSON. */
  geometry?: object;
  allTouched?: boolean;
  complete?: boolean;
  explain?: boolean;
}

interface Paging {
  limit?: number;
  cursor?: string;
}

interface Place {
  lon?: number;
  lat?: number;
  col?: number;
  row?: number;
}

interface Grouping {
  connectivity?: 4 | 8;
  minAreaKm2?: number;
  minCells?: number;
}

interface Measures {
  percentiles?: Numbers;
  area?: boolean;
}

/** The parameters of each query. */
export interface Queries {
  count: Selection;
  cells: Selection & Paging & { order?: 'asc' | 'desc' };
  quadrants: Selection & Paging;
  raster: Selection;
  stats: Selection & Measures & { histogram?: number; histogramRange?: Numbers; classes?: boolean };
  regions: Selection & Grouping & { order?: 'cells' | 'area'; limit?: number; outlines?: boolean };
  point: Selection & Place;
  series: Omit<Selection, 'time'> & Paging & Place & Measures & { groupBy?: 'feature' };
  tracks: Omit<Selection, 'time'> &
    Paging &
    Grouping & { overlap?: number; maxGap?: string; minDuration?: string; outlines?: boolean };
}
