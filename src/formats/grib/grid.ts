// Section 3: the size of a field, the order of its points, and where they lie.

import { isKind } from '../../errors/errors.js';
import { type Axes, unevenAxis } from '../../raster/axes.js';
import { termsCrs } from '../../raster/crs.js';
import { type Terms, unusableCrs } from '../../raster/crs-terms.js';
import type { Transform } from '../../raster/grid.js';
import { projection, wrapLongitude } from '../../raster/projection.js';
import type { Georeference } from '../common/placement.js';
import { damaged, tooLarge } from '../common/refusals.js';
import { GRID_TEMPLATES, type GridTemplate } from './sections/grid-templates.js';
import { notRead, REMEDIES } from './sections/remedies.js';
import type { Section } from './sections/section.js';

/** Rows and columns keep the file's directions, so the first point is column 0 of row 0. */
export interface Layout {
  width: number;
  height: number;
  /** Whether the points run along columns first, and whether every other line of them runs backwards. */
  isByColumn: boolean;
  alternates: boolean;
}

const OTHER_GRIDS: Record<number, [kind: string, remedy?: string] | undefined> = {
  12: ['a transverse Mercator grid'],
  31: ['an Albers grid', REMEDIES.toGeoTiff],
  50: ['spherical harmonics', REMEDIES.fromSpectral],
  90: ["a satellite's view", REMEDIES.toGeoTiff],
  101: ['an unstructured grid', REMEDIES.remapWithGridFile],
  150: ['a HEALPix grid', REMEDIES.remap],
  204: ['a curvilinear grid'],
  32769: ["NCEP's staggered rotated grid"],
};
const GAUSSIAN = 40;
const [WESTWARD, NORTHWARD, BY_COLUMN, ALTERNATING, STAGGERED] = [0x80, 0x40, 0x20, 0x10, 0x0e];
/** A field is decoded whole, at up to nine bytes a cell. */
const MAX_CELLS = 2 ** 27;
const MAX_GAUSSIAN_NUMBER = 4000;
/** Code table 3.2, as the two semi-axes in metres. */
const EARTHS: Record<number, [a: number, b: number] | undefined> = {
  0: [6367470, 6367470],
  2: [6378160, 6356775],
  4: [6378137, 6356752.31414],
  5: [6378137, 6356752.314245],
  6: [6371229, 6371229],
  8: [6371200, 6371200],
  9: [6377563.396, 6356256.909],
  10: [6378137, 6356752.314245],
};

export function layoutOf(grid: Section): Layout {
  const template = grid.unsigned(13, 2);
  const scanningAt = GRID_TEMPLATES[template]?.scanning;
  if (!scanningAt) {
    const [kind, remedy = REMEDIES.none] = OTHER_GRIDS[template] ?? ['another kind of grid'];
    throw notRead(`is GRIB2 on ${kind} (template 3.${template})`, remedy);
  }
  if (grid.isMissing(31, 4) || grid.isMissing(35, 4))
    throw notRead(
      'is GRIB2 on a reduced grid, whose rows differ in length',
      template === GAUSSIAN ? REMEDIES.regularGrid : REMEDIES.none,
    );
  const [width, height, scanning] = [grid.unsigned(31, 4), grid.unsigned(35, 4), grid.unsigned(scanningAt)];
  if (width * height === 0 || width * height !== grid.unsigned(7, 4))
    throw damaged(`its grid of ${width} by ${height} is said to have ${grid.unsigned(7, 4)} points`);
  if (width * height > MAX_CELLS) throw tooLarge(`a field of ${width} by ${height} cells`, REMEDIES.cutOut);
  if (scanning & STAGGERED) throw notRead('is GRIB2 on a grid with staggered rows', REMEDIES.none);
  return { width, height, isByColumn: Boolean(scanning & BY_COLUMN), alternates: Boolean(scanning & ALTERNATING) };
}

function earthOf(grid: Section): Terms {
  const shape = grid.unsigned(15);
  const given = shape === 1 ? [16, 16] : shape === 3 || shape === 7 ? [21, 26] : [];
  // Producers mix up metres and kilometres.
  const [a, b] =
    EARTHS[shape] ?? given.map((octet) => grid.scaled(octet) ?? 0).map((size) => (size < 10_000 ? 1000 * size : size));
  if (!(a > 6e6 && a < 7e6 && b > 6e6 && b <= a))
    throw unusableCrs(`its shape of the Earth, number ${shape}, is not known`);
  return { a, b };
}

/** The latitude of a row of a Gaussian grid, counted from the north: a zero of a Legendre polynomial, by Newton's method. */
function gaussianLatitude(row: number, rows: number): number {
  let x = Math.cos((Math.PI * (row + 0.75)) / (rows + 0.5));
  for (let round = 0; round < 4; round++) {
    let before = 1;
    let value = x;
    for (let n = 2; n <= rows; n++) {
      const next = ((2 * n - 1) * x * value - (n - 1) * before) / n;
      before = value;
      value = next;
    }
    x -= (value * (x * x - 1)) / (rows * (x * value - before));
  }
  return (Math.asin(x) * 180) / Math.PI;
}

/** In degrees, on a grid that is not projected, which may state a unit of its own. */
export function angleAt(grid: Section, octet: number): number {
  const isMicro = grid.unsigned(39, 4) === 0 || grid.isMissing(39, 4) || grid.isMissing(43, 4);
  return isMicro ? grid.signed(octet, 4) / 1e6 : (grid.signed(octet, 4) * grid.unsigned(39, 4)) / grid.unsigned(43, 4);
}

function inDegrees(grid: Section, template: number, { width, height }: Layout): Transform | Axes | string {
  const scanning = grid.unsigned(72);
  const angle = (octet: number): number => angleAt(grid, octet);
  const [lat, lon, lastLat, lastLon] = [47, 51, 56, 60].map(angle);
  // A stated step is rounded, so it counts only where it agrees with the ends.
  const stepOf = (span: number, count: number, octet: number): number =>
    count === 1 || Math.abs(angle(octet) * (count - 1) - Math.abs(span)) < 1e-5
      ? (span < 0 ? -1 : 1) * angle(octet)
      : span / (count - 1);
  const east = scanning & WESTWARD ? -1 : 1;
  const dx = stepOf(east * ((((east * (lastLon - lon)) % 360) + 360) % 360 || 360), width, 64);
  // Grids from 0 to 360 stay so. Others are moved by whole turns to lie round the prime meridian.
  const middle = lon + (dx * (width - 1)) / 2;
  const left = Number((lon - dx / 2 - (middle > 181 ? 360 : 0)).toFixed(9));
  if (template !== GAUSSIAN || height === 1) {
    const dy = template === GAUSSIAN ? -Math.abs(dx) : stepOf(lastLat - lat, height, 68);
    return [left, dx, 0, Number((lat - dy / 2).toFixed(9)), 0, dy];
  }
  const rows = 2 * grid.unsigned(68, 4);
  const [first, last] = [lat, lastLat].map((end) => Math.round(((90 - end) / 180) * (rows + 0.5) - 0.75));
  if (
    rows > 2 * MAX_GAUSSIAN_NUMBER ||
    Math.abs(last - first) + 1 !== height ||
    Math.min(first, last) < 0 ||
    Math.max(first, last) >= rows
  )
    return 'has rows that do not fit its Gaussian grid';
  const latitudes = Array.from({ length: height }, (_, row) =>
    gaussianLatitude(first + Math.sign(last - first) * row, rows),
  );
  return { cols: { start: left, step: dx }, rows: unevenAxis(latitudes, 'latitude') };
}

function projectedTerms(grid: Section, template: number): Terms {
  const angle = (octet: number): number => grid.signed(octet, 4) / 1e6;
  const longitude = (degrees: number): number => Number(wrapLongitude(degrees).toFixed(6));
  if (template === 30)
    return { proj: 'lcc', lat_0: angle(48), lon_0: longitude(angle(52)), lat_1: angle(66), lat_2: angle(70) };
  if (template === 140) return { proj: 'laea', lat_0: angle(47), lon_0: longitude(angle(51)) };
  if (template === 20) {
    const pole = grid.unsigned(64) & 0x80 ? -1 : 1;
    return { proj: 'stere', lat_0: 90 * pole, lon_0: longitude(angle(52)), lat_ts: Math.abs(angle(48)) * pole };
  }
  if (angle(61) !== 0 && !grid.isMissing(61, 4)) throw unusableCrs('its Mercator grid is turned');
  // About the grid's own middle, so that the projection's cut does not run through it.
  const east = grid.unsigned(60) & WESTWARD ? -1 : 1;
  const span = east * ((((east * (angle(56) - angle(43))) % 360) + 360) % 360);
  return { proj: 'merc', lat_ts: angle(48), lon_0: longitude(Math.round(angle(43) + span / 2)) };
}

export function georeferenceOf(grid: Section, layout: Layout): Georeference {
  const template = grid.unsigned(13, 2);
  if (template === 0 || template === GAUSSIAN)
    return { transform: inDegrees(grid, template, layout), crs: () => ({ kind: 'geographic' }) };
  if (template === 1) {
    if (grid.unsigned(81, 4) !== 0) return { transform: 'is also turned about its rotated pole', crs: () => undefined };
    const pole = { o_lat_p: -grid.signed(73, 4) / 1e6, o_lon_p: 0, lon_0: wrapLongitude(grid.signed(77, 4) / 1e6) };
    return {
      transform: inDegrees(grid, template, layout),
      crs: () => termsCrs({ proj: 'ob_tran', o_proj: 'longlat', ...pole, ...earthOf(grid) }),
    };
  }
  try {
    const crs = termsCrs({ ...projectedTerms(grid, template), ...earthOf(grid) });
    const { scanning: scanningAt, steps: stepsAt } = GRID_TEMPLATES[template] as Required<GridTemplate>;
    const scanning = grid.unsigned(scanningAt);
    const dx = (grid.unsigned(stepsAt, 4) / 1000) * (scanning & WESTWARD ? -1 : 1);
    const dy = (grid.unsigned(stepsAt + 4, 4) / 1000) * (scanning & NORTHWARD ? 1 : -1);
    const first = { x: 0, y: 0 };
    if (!projection(crs).fromLonLat(wrapLongitude(grid.signed(43, 4) / 1e6), grid.signed(39, 4) / 1e6, first))
      throw unusableCrs('its first point lies outside its projection');
    return { transform: [first.x - dx / 2, dx, 0, first.y - dy / 2, 0, dy], crs: () => crs };
  } catch (error) {
    if (!isKind(error, 'usage')) throw error;
    return { transform: `has a projection that cannot be used (${error.extra.reason})`, crs: () => undefined };
  }
}
