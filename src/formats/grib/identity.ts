// What tells a field from all others. Catalogs store these keys, so the words that go into one never change.
import { createHash } from 'node:crypto';
import type { FieldIdentity } from '../common/raster-file.js';
import { angleAt } from './grid.js';
import { numberName } from './products/levels.js';
import type { Product } from './products/product.js';
import { GRID_TEMPLATES } from './sections/grid-templates.js';
import type { Section } from './sections/section.js';

/** A layer's name has at most 200 characters. */
const MAX_READABLE = 190;
const TURN = 360_000;

/** Producers round their corners differently from file to file. The shift keeps round angles off the edge of a step. */
function millidegrees(degrees: number): number {
  return Math.round(1000 * degrees + 0.123);
}

const rounded = (value: number): string => numberName(Number(value.toPrecision(3)));

/** A grid's kind and resolution, such as `lambert3km`, and the numbers that say where it lies. */
function domainOf(grid: Section): { name: string; place: string } {
  const template = GRID_TEMPLATES[grid.unsigned(13, 2)];
  if (!template) return { name: `grid${grid.unsigned(13, 2)}`, place: String(grid.unsigned(7, 4)) };
  const { name, angles, steps } = template;
  const [width, height] = [grid.unsigned(31, 4), grid.unsigned(35, 4)];
  const corners = angles.map((octet) => millidegrees(steps ? grid.signed(octet, 4) / 1e6 : angleAt(grid, octet)));
  const metres = steps ? [steps, steps + 4].map((octet) => Math.round(grid.unsigned(octet, 4) / 1000)) : [];
  const resolution = steps
    ? `${rounded(metres[0] / 1000)}km`
    : `${rounded(Math.abs(corners[2] - corners[0]) / 1000 / Math.max(1, height - 1))}deg`;
  const place = [width, height, ...corners.map((angle) => ((angle % TURN) + TURN) % TURN), ...metres];
  return { name: name + resolution, place: place.join() };
}

/** `copy` counts, from 1, the fields of one file and time that nothing else tells apart. */
export function identityOf(plainLayer: string, product: Product, grid: Section, copy: number = 1): FieldIdentity {
  const { producer, traits, isError } = product;
  const { name, place } = domainOf(grid);
  const words = [plainLayer, ...producer.model, ...traits, name, ...(copy > 1 ? [`copy${copy}`] : [])];
  const key = [...words, producer.movesGrid ? 'moving' : place].join(' ');
  // The words do not say where the grid lies, so a digest of the key ends the name.
  const digest = createHash('sha256').update(key).digest('hex').slice(0, 6);
  const longLayer = `${words.join('_').slice(0, MAX_READABLE)}_${digest}`;
  return { key, longLayer, ...(isError && { alwaysLong: true }) };
}
