import { expect, it } from 'vitest';
import { LostCellCounter } from '../../../src/pipeline/threads/lost-cells.js';
import { identityScale } from '../../../src/raster/scale.js';

/** Each piece is its samples and the number of them that are valid. */
function count(field, ...pieces) {
  const counter = new LostCellCounter({ scale: identityScale('int16'), ...field });
  for (const [samples, valid] of pieces) counter.add(new Uint8Array(Int16Array.from(samples).buffer), valid);
  return counter.lost;
}

it('counts cells outside the valid range only if no piece of the tile has a valid one', () => {
  const field = { nodata: { values: [-1], validMin: 0, validMax: 9 } };
  const empty = [
    [[-1, -1, -1], 0],
    [[20, 20, 20], 0],
    [[20, -1, 30], 0],
  ];
  expect(count(field, ...empty).outOfRange).toBe(5);
  expect(count(field, ...empty, [[5, 20], 1], ...empty).outOfRange).toBe(0);
});

it('counts radiances of zero or less in every piece', () => {
  const field = { nodata: { values: [-1] }, mayBeTooCold: true };
  expect(count(field, [[0, 0, 0], 0], [[7, -1, -2], 1], [[7, 8], 2]).tooCold).toBe(4);
});
