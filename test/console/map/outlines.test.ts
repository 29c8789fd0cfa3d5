import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import { edges, land } from '../../../src/console/map/outlines.js';

const atlas = createRequire(import.meta.url)('world-atlas/countries-50m.json');
const steps = (paths) => paths.flatMap((path) => path.slice(1).map((to, i) => [path[i], to]));

it('draws no line across the world or along the antimeridian', () => {
  const drawn = steps([...edges(atlas, 'countries', true), ...edges(atlas, 'countries', false)]);
  expect(drawn.length).toBeGreaterThan(50_000);
  expect(
    drawn.filter(([[a, y1], [b, y2]]) => Math.abs(a - b) > 30 || (Math.abs(a) === 180 && a === b && y1 !== y2)),
  ).toEqual([]);
});

it('fills land on both sides of the antimeridian, and no sea', () => {
  const polygons = land(atlas).map(steps);
  const crosses =
    ([lon, lat]) =>
    ([[x1, y1], [x2, y2]]) =>
      y1 > lat !== y2 > lat && lon < x1 + ((x2 - x1) * (lat - y1)) / (y2 - y1);
  const isLand = (place) => polygons.some((sides) => sides.filter(crosses(place)).length % 2 === 1);
  // Chukotka twice, Kansas and Antarctica; then seas at the latitudes of Chukotka, Fiji and Wrangel Island.
  expect(
    [
      [178, 67],
      [-178, 67],
      [-100, 38],
      [30, -80],
    ].map(isLand),
  ).toEqual([true, true, true, true]);
  expect(
    [
      [0, 67],
      [-20, -16.5],
      [0, 71.2],
    ].map(isLand),
  ).toEqual([false, false, false]);
});
