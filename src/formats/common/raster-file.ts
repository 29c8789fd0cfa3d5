import type { CellClass } from '../../api/answers.js';
import type { Grid, Window } from '../../raster/grid.js';
import type { Cells, Nodata } from '../../raster/samples.js';
import type { ValueScale } from '../../raster/scale.js';
import type { Calendar, Interval } from '../../raster/timing.js';

/** What a user may say about how to read a file. Plain JSON. */
export interface ReadOptions {
  /** Only this NetCDF variable or GRIB parameter. */
  variable?: string;
  /** Only this GeoTIFF band or GRIB field, counted from 1. */
  band?: number;
  /** Only the GRIB fields at this level, such as `500hpa`. */
  level?: string;
  /** An index along each dimension that is neither x, y nor time. Naming the time dimension picks one step. */
  select?: Record<string, number>;
  /** For ABI L1b: `auto` (the default) gives temperature or reflectance by band. `clip` also keeps the coldest cells. */
  calibration?: 'auto' | 'clip' | 'radiance';
  /** A further stored number that means nodata. */
  nodata?: number;
  /** Replaces the file's CRS: `EPSG:N`, a PROJ string or WKT. */
  crs?: string;
}

export interface FieldIdentity {
  /** Equal for every time and run of one field, and for no other field. It is stored, so its form never changes. */
  key: string;
  /** The default layer name when the plain one holds another field. It is made from this field alone. */
  longLayer: string;
  /** Never takes the plain name, as an error estimate does not. */
  alwaysLong?: boolean;
}

/** One 2-D array of a file: a band, or a variable at one time. Plain JSON, so that it can cross threads. */
export interface Field {
  /** Its place in `RasterFile.fields`. */
  index: number;
  /** The default layer name, such as `g17_radm1_c13_dqf`. */
  layer: string;
  /** For GRIB, and names in other alphabets: what tells it from other fields that have the same `layer`, and the name that it then takes. */
  identity?: FieldIdentity;
  /** What follows a user's prefix when several are selected, such as `dqf` or `b2`. */
  suffix: string;
  variable?: string;
  band?: number;
  /** For GRIB, as `ReadOptions.level` names it. */
  level?: string;
  /** The file of a ZIP archive that holds it. */
  member?: string;
  /** Set if a later member has the same name, layer and time. `layer` ends with it, and so must a user's name for it. */
  ending?: string;
  grid: Grid;
  scale: ValueScale;
  nodata: Nodata;
  /** Whether `read` needs `cells.mask`, and fills it. */
  masked: boolean;
  /** Set if windows that are divided at multiples of this many rows cost no more to read than whole ones. */
  chunkRows?: number;
  units?: string;
  description?: string;
  /** What the values mean, for a raster of categories or flag bits. */
  classes?: CellClass[];
  /** Milliseconds since 1970, if the file says. */
  time?: number;
  interval?: Interval;
  calendar?: Calendar;
  /** For a field without a time: one that the file gives but that could not be read, as a clause. */
  timeProblem?: string;
  /** Set for temperatures whose file does not rule out a radiance of zero or less, which has no temperature. */
  mayBeTooCold?: boolean;
  /** When the forecast run that made it began. */
  issued?: number;
  /** Set for a GOES sectorized tile: the whole product's grid, and how many tiles make it. */
  mosaic?: { grid: Grid; parts: number };
}

/** An open raster of any format. Reads must not overlap in time. */
export interface RasterFile {
  readonly fields: readonly Field[];
  /** For the log: what was ignored or could not be placed, and why. */
  readonly warnings: readonly string[];
  /** Fills `cells` with a window of a field, holding no more than a few chunks besides. */
  read(field: Field, window: Window, cells: Cells): Promise<void>;
  /** The same field in the smallest sample type that holds it, where only decoding can tell. `read` takes either. */
  narrowed?(field: Field): Promise<Field>;
  close(): void;
}
