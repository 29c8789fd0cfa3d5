import { expect, it } from 'vitest';
import { runArea } from '../../../src/query/answers/regions/run-area.js';
import { groundArea } from '../../../src/raster/area.js';
import { locatorOf } from '../../../src/raster/locator.js';
import { fullDisk } from '../../support/memory-world.js';
import { random } from '../../support/rasters.js';

it.each([5424, 21696])('the area of a run is the sum of its cells, on a disk of %i and out into space', (side) => {
  const locator = locatorOf({ width: side, height: side, ...fullDisk(side) });
  const [area, ofCell, next] = [runArea(locator), groundArea(locator), random(side)];
  const worst = { inner: 0, outer: 0 };
  for (let i = 0; i < 4000; i++) {
    const [row, start] = [Math.floor(next() * side), Math.floor(next() * side)];
    const end = Math.min(side, start + 1 + Math.floor(next() ** 3 * 300));
    let sum = 0;
    for (let col = start; col < end; col++) sum += ofCell(col, row, 1, 1);
    const zone = Math.hypot(start - side / 2, row - side / 2) < 0.3 * side ? 'inner' : 'outer';
    worst[zone] = Math.max(worst[zone], Math.abs(area(row, start, end) - sum) / (sum || 1));
  }
  expect(worst.inner).toBeLessThan(5e-6);
  // Near the limb, `groundArea` itself takes the middle of a few cells for all of them.
  expect(worst.outer).toBeLessThan(2e-4);
});
