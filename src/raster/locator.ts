import { LRUCache } from 'lru-cache';
import { Ruler } from './axes.js';
import { Geostationary } from './geostationary.js';
import { type Cut, type Grid, meanTransform, type Point, type Transform } from './grid.js';
import { jsonOf } from './json.js';
import { type Projection, projection, wrapLongitude } from './projection.js';

/** Between a grid and WGS 84 degrees. Grid coordinates count from the outer corner: a cell's centre is at +0.5. */
export class Locator {
  readonly grid: Grid;
  /** On uneven axes this gives only the mean cell and the outer edges, so take positions from `toProjected`. */
  readonly transform: Transform;
  readonly projection: Projection;
  /** For a grid that was cut from another: that one's locator, which does the arithmetic. */
  readonly whole: Locator | undefined;
  /** Set when columns and rows follow the scan angles of a geostationary satellite. */
  readonly fixedGrid: Geostationary | undefined;
  /** Whether the CRS is in degrees, and whether columns and rows then follow WGS 84 meridians and parallels. */
  readonly inDegrees: boolean;
  readonly isLonLatGrid: boolean;
  /** On a fixed grid, the tangents of the scan angles at every half column and half row. */
  readonly across: Float64Array;
  readonly down: Float64Array;
  /** For grids in degrees: the longitude of the middle, near which other longitudes are sought. */
  private readonly middle: number;
  /** Set for uneven axes. */
  private readonly rulers: { cols: Ruler; rows: Ruler; turned: boolean } | undefined;

  constructor(grid: Grid, transform: Transform, projection: Projection) {
    this.grid = grid;
    this.transform = transform;
    this.projection = projection;
    this.whole = grid.cut && locatorOf(grid.cut.whole);
    const upright = transform[2] === 0 && transform[4] === 0;
    const { axes } = grid;
    this.rulers = axes && {
      cols: new Ruler(axes.cols, grid.width),
      rows: new Ruler(axes.rows, grid.height),
      turned: axes.turned === true,
    };
    this.fixedGrid = upright && !axes && projection instanceof Geostationary ? projection : undefined;
    const halves = (axis: 0 | 1, cells: number): Float64Array =>
      new Float64Array(this.fixedGrid ? 2 * cells + 1 : 0).map((_, half) => this.computeTangent(axis, half / 2));
    [this.across, this.down] = [halves(0, grid.width), halves(1, grid.height)];
    const { crs } = grid;
    this.inDegrees = crs?.kind === 'geographic' || (crs?.kind === 'proj' && /^GEOGC|longlat/.test(crs.definition));
    this.isLonLatGrid = upright && crs?.kind === 'geographic';
    this.middle = transform[0] + (transform[1] * grid.width + transform[2] * grid.height) / 2;
  }

  /** Sets `out` to the longitude, in [-180, 180), and latitude. False if the point is not on the Earth. */
  toLonLat(col: number, row: number, out: Point): boolean {
    if (this.whole && !this.fixedGrid) {
      this.toWhole(col, row, out);
      return this.whole.toLonLat(out.x, out.y, out);
    }
    if (!this.fixedGrid) this.toProjected(col, row, out);
    const found = this.fixedGrid
      ? this.fixedGrid.fromTangents(this.tangent(0, col), this.tangent(1, row), out)
      : this.projection.toLonLat(out.x, out.y, out);
    if (found) out.x = wrapLongitude(out.x);
    return found;
  }

  /** As `toLonLat`, for the centre of a cell of the grid, and quicker. */
  centre(col: number, row: number, out: Point): boolean {
    if (!this.fixedGrid) return this.toLonLat(col + 0.5, row + 0.5, out);
    out.x = this.across[2 * col + 1];
    out.y = this.down[2 * row + 1];
    if (!this.fixedGrid.locate(out)) return false;
    if (out.x < -180 || out.x >= 180) out.x = wrapLongitude(out.x);
    return true;
  }

  /** Sets `out` to the fractional column and row, which may lie off the grid. False if the place is out of view. */
  fromLonLat(lon: number, lat: number, out: Point): boolean {
    if (this.whole) {
      if (!this.whole.fromLonLat(lon, lat, out)) return false;
      this.fromWhole(out);
      return true;
    }
    if (!this.projection.fromLonLat(lon, lat, out)) return false;
    if (this.inDegrees) out.x -= 360 * Math.floor((out.x - this.middle + 180) / 360);
    this.fromProjected(out);
    return true;
  }

  /** Sets `out` to the point of the CRS at a fractional column and row. */
  toProjected(col: number, row: number, out: Point): void {
    const { transform: t, rulers, whole } = this;
    // Across a seam the whole's coordinates jump, and this grid's own go on.
    if (whole && !this.grid.cut?.seam) {
      this.toWhole(col, row, out);
      whole.toProjected(out.x, out.y, out);
    } else if (rulers) {
      const across = rulers.cols.coordinate(col);
      const down = rulers.rows.coordinate(row);
      out.x = rulers.turned ? down : across;
      out.y = rulers.turned ? across : down;
    } else {
      out.x = t[0] + col * t[1] + row * t[2];
      out.y = t[3] + col * t[4] + row * t[5];
    }
  }

  /** Turns a point of the CRS into a fractional column and row, in place. */
  fromProjected(point: Point): void {
    const { transform: t, rulers, whole } = this;
    if (whole && !this.grid.cut?.seam) {
      whole.fromProjected(point);
      this.fromWhole(point);
      return;
    }
    if (rulers) {
      const { x, y } = point;
      point.x = rulers.cols.place(rulers.turned ? y : x);
      point.y = rulers.rows.place(rulers.turned ? x : y);
      return;
    }
    const x = point.x - t[0];
    const y = point.y - t[3];
    if (t[2] === 0 && t[4] === 0) {
      point.x = x / t[1];
      point.y = y / t[5];
    } else {
      const determinant = t[1] * t[5] - t[2] * t[4];
      point.x = (x * t[5] - y * t[2]) / determinant;
      point.y = (y * t[1] - x * t[4]) / determinant;
    }
  }

  /** On a fixed grid, the tangent of the scan angle at a column (axis 0) or row (axis 1). */
  tangent(axis: 0 | 1, at: number): number {
    const known = axis === 0 ? this.across : this.down;
    const slot = (2 * at) | 0;
    return slot === 2 * at && slot >= 0 && slot < known.length ? known[slot] : this.computeTangent(axis, at);
  }

  private computeTangent(axis: 0 | 1, at: number): number {
    const { transform: t, whole, grid } = this;
    if (whole && grid.cut) return whole.tangent(axis, at + (axis === 0 ? grid.cut.col : grid.cut.row));
    return Math.tan((axis === 0 ? t[0] + at * t[1] : t[3] + at * t[5]) / (this.fixedGrid as Geostationary).crs.height);
  }

  /** For a cut grid: sets `out` to the same place in the whole's columns and rows. */
  private toWhole(col: number, row: number, out: Point): void {
    const cut = this.grid.cut as Cut;
    const { seam, whole } = cut;
    out.x = col + cut.col;
    out.y = row + cut.row;
    if (seam?.isTurned) out.y += turnInto(out.y, whole.height, seam.period);
    else if (seam) out.x += turnInto(out.x, whole.width, seam.period);
  }

  /** The reverse, in place. */
  private fromWhole(point: Point): void {
    const { col, row, seam } = this.grid.cut as Cut;
    const across = seam?.isTurned === false ? turnInto(point.x - col, this.grid.width, seam.period) : 0;
    const down = seam?.isTurned ? turnInto(point.y - row, this.grid.height, seam.period) : 0;
    point.x = moveBy(point.x, across - col);
    point.y = moveBy(point.y, down - row);
  }
}

/** The cells to add to a place that lies off an axis, to come to it from the other side of the globe. */
function turnInto(place: number, cells: number, period: number): number {
  return place < 0 ? period : place > cells ? -period : 0;
}

/** Adds whole cells. Rounding must not carry a place that lies just short of an edge over it. */
function moveBy(place: number, cells: number): number {
  const moved = place + cells;
  return Math.floor(moved) > Math.floor(place) + cells ? moved - 1e-9 : moved;
}

/** Scene after scene has the same grid, and a locator takes long to set up. */
const locators = new LRUCache<string, Locator>({ max: 32 });

/** Undefined for a grid whose cells have no positions. */
export function locatorOf(grid: Grid): Locator | undefined {
  const transform = grid.axes ? meanTransform(grid.axes) : grid.transform;
  if (!transform || !grid.crs) return undefined;
  const key = jsonOf(grid);
  const locator = locators.get(key) ?? new Locator(grid, transform, projection(grid.crs));
  locators.set(key, locator);
  return locator;
}
