import { type Axes, cropAxis, evenedOut, Ruler } from './axes.js';

/** A coordinate reference system. Plain JSON. */
export type Crs =
  /** Degrees of longitude (x, which may run from 0 to 360) and latitude (y) that need no shift to WGS 84. */
  | { kind: 'geographic'; epsg?: number }
  /** A fixed grid: x and y are scan angles times `height`, the metres from the surface to the satellite. */
  | { kind: 'geostationary'; lon0: number; height: number; semiMajor: number; semiMinor: number; sweep: 'x' | 'y' }
  /** Anything else, as a PROJ string or WKT that proj4 reads, with x east and y north. */
  | { kind: 'proj'; definition: string; epsg?: number };

/** GDAL's order: `x = t[0] + col * t[1] + row * t[2]`, `y = t[3] + col * t[4] + row * t[5]`, from the outer corner. */
export type Transform = [number, number, number, number, number, number];

/** Cells have positions only when `crs` is known, and either `transform` or `axes`. Plain JSON. */
export interface Grid {
  width: number;
  height: number;
  transform?: Transform;
  /** In place of `transform`, when columns or rows are unevenly spaced. */
  axes?: Axes;
  crs?: Crs;
  /** Set for a scene that was cut from a larger one. */
  cut?: Cut;
}

/** Where a grid that goes round the globe meets itself. */
export interface Seam {
  /** Whether longitude changes from row to row, and not from column to column. */
  isTurned: boolean;
  /** The cells in one turn. Any beyond them repeat the first. */
  period: number;
}

/**
 * Where a grid lies in the one that it was cut from. Its own transform is rounded, so positions and areas come from the
 * whole, and are the same to the last bit.
 */
export interface Cut {
  whole: Grid;
  col: number;
  row: number;
  /** Set if it runs past an end of the whole, and goes on at the other. */
  seam?: Seam;
}

/** Callers pass one in and reuse it, so that a million positions allocate nothing. */
export interface Point {
  x: number;
  y: number;
}

export interface Window {
  col: number;
  row: number;
  width: number;
  height: number;
}

/** The cells that two windows share, if any. */
export function overlap(a: Window, b: Window): Window | undefined {
  const col = Math.max(a.col, b.col);
  const row = Math.max(a.row, b.row);
  const width = Math.min(a.col + a.width, b.col + b.width) - col;
  const height = Math.min(a.row + a.height, b.row + b.height) - row;
  return width > 0 && height > 0 ? { col, row, width, height } : undefined;
}

/** The windows of a grid's tiles, row by row. */
export function tileWindows({ width, height }: Grid, tileSize: number): Window[] {
  const windows: Window[] = [];
  for (let row = 0; row < height; row += tileSize) {
    for (let col = 0; col < width; col += tileSize) {
      windows.push({ col, row, width: Math.min(tileSize, width - col), height: Math.min(tileSize, height - row) });
    }
  }
  return windows;
}

/** The grid of a window's cells. */
export function cropGrid(grid: Grid, { col, row, width, height }: Window): Grid {
  const { transform: t, axes, cut } = grid;
  if (cut) return cropGrid(cut.whole, { col: cut.col + col, row: cut.row + row, width, height });
  if (axes) {
    const [cols, rows] = [cropAxis(axes.cols, grid.width, col, width), cropAxis(axes.rows, grid.height, row, height)];
    return { ...grid, width, height, axes: { ...axes, cols, rows } };
  }
  if (!t) return { ...grid, width, height };
  const [x, y] = [t[0] + col * t[1] + row * t[2], t[3] + col * t[4] + row * t[5]];
  return { ...grid, width, height, transform: [x, t[1], t[2], y, t[4], t[5]] };
}

/** As `cropGrid`, for a scene to be stored: the grid remembers the whole. `seam` is as in `Cut`. */
export function cutGrid(grid: Grid, window: Window, seam?: Seam): Grid {
  const { whole, col, row, seam: earlier } = grid.cut ?? { whole: grid, col: 0, row: 0 };
  const cut = { whole, col: col + window.col, row: row + window.row, seam: seam ?? earlier };
  return { ...cropGrid(grid, window), cut };
}

/** The grid that this one was cut from, or else itself. */
export const uncut = (grid: Grid): Grid => grid.cut?.whole ?? grid;

/** Some cells of a window, and their place in it. */
export interface WindowPiece {
  window: Window;
  at: Pick<Window, 'col' | 'row'>;
}

/** The cells of the whole that make up a window of a cut grid: one piece, or one on each side of the seam. */
export function piecesInWhole({ whole, col, row, seam }: Cut, window: Window): WindowPiece[] {
  const moved = { ...window, col: col + window.col, row: row + window.row };
  if (!seam) return [{ window: moved, at: { col: 0, row: 0 } }];
  const [start, length] = seam.isTurned ? (['row', 'height'] as const) : (['col', 'width'] as const);
  const [cells, { period }] = [whole[length], seam];
  const stretches = [
    [-period, 0, period],
    [0, cells, 0],
    [cells, cells + period, -period],
  ];
  return stretches.flatMap(([from, to, shift]) => {
    const part = overlap(moved, { ...moved, [start]: from, [length]: to - from });
    if (!part) return [];
    const at = { col: part.col - moved.col, row: part.row - moved.row };
    return { window: { ...part, [start]: part[start] + shift }, at };
  });
}

/** The transform with the same outer edges as the axes. It places cells rightly only if both axes are even. */
export function meanTransform({ cols, rows, turned }: Axes): Transform {
  const [across, down] = [evenedOut(cols), evenedOut(rows)];
  return turned
    ? [down.start, 0, down.step, across.start, across.step, 0]
    : [across.start, across.step, 0, down.start, 0, down.step];
}

/** The grid's axes, whether even or not. Undefined if it has no coordinates, or lies at a slant to them. */
export function axesOf({ transform: t, axes }: Grid): Axes | undefined {
  if (!t) return axes;
  if (t[2] === 0 && t[4] === 0) return { cols: { start: t[0], step: t[1] }, rows: { start: t[3], step: t[5] } };
  if (t[1] !== 0 || t[5] !== 0) return undefined;
  return { cols: { start: t[3], step: t[4] }, rows: { start: t[0], step: t[2] }, turned: true };
}

/** `EPSG:N` where there is a code, else a definition that PROJ reads. */
export function crsName(crs: Crs): string {
  if (crs.kind === 'geostationary') {
    const { lon0, height, semiMajor, semiMinor, sweep } = crs;
    return `+proj=geos +lon_0=${lon0} +h=${height} +a=${semiMajor} +b=${semiMinor} +sweep=${sweep} +units=m +no_defs`;
  }
  if (crs.kind === 'geographic') return `EPSG:${crs.epsg ?? 4326}`;
  return crs.epsg ? `EPSG:${crs.epsg}` : crs.definition;
}

export function sameCrs({ crs: a }: Grid, { crs: b }: Grid): boolean {
  return a && b ? crsName(a) === crsName(b) : a === b;
}

function sameAxes({ width, height }: Grid, a: Axes | undefined, b: Axes | undefined): boolean {
  if (!a || !b || a.turned !== b.turned) return false;
  return (['cols', 'rows'] as const).every((side) => {
    const cells = side === 'cols' ? width : height;
    const [own, other] = [new Ruler(a[side], cells), new Ruler(b[side], cells)];
    for (let at = 0.5; at < cells; at++) if (!(Math.abs(other.place(own.coordinate(at)) - at) < 0.1)) return false;
    return true;
  });
}

/** Whether each centre of one lies in the same cell of the other. Packed axes differ a little from file to file. */
export function sameGrid(a: Grid, b: Grid): boolean {
  if (a === b) return true;
  if (a.width !== b.width || a.height !== b.height || !sameCrs(a, b)) return false;
  if (a.axes || b.axes) return sameAxes(a, axesOf(a), axesOf(b));
  const [s, t] = [a.transform, b.transform];
  if (!s || !t) return !a.crs || s === t;
  const drift = (i: number): number =>
    Math.abs(s[i] - t[i]) + Math.abs(s[i + 1] - t[i + 1]) * a.width + Math.abs(s[i + 2] - t[i + 2]) * a.height;
  return Math.max(drift(0), drift(3)) < 0.1 * Math.min(Math.hypot(s[1], s[4]), Math.hypot(s[2], s[5]));
}
