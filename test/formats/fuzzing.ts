import fc from 'fast-check';
import { expect } from 'vitest';
import { locatorOf } from '../../src/raster/locator.js';
import { save } from './fixtures.js';
import { readCells, withRaster } from './scan.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 250);

async function readCorners(file) {
  for (const field of file.fields.slice(0, 3)) {
    const [width, height] = [Math.min(field.grid.width, 40), Math.min(field.grid.height, 40)];
    await readCells(file, field, { col: field.grid.width - width, row: 0, width, height });
    locatorOf(field.grid)?.toLonLat(0.5, 0.5, { x: 0, y: 0 });
  }
}

/** Overwrites a few bytes among the first `span`. The file must read, or be refused as bad input. */
export async function fuzz(original, span = original.length) {
  const edit = fc.tuple(
    fc.noBias(fc.nat(Math.min(span, original.length) - 1)),
    fc.oneof(fc.constantFrom(0, 1, 127, 255), fc.nat(255)),
  );
  let refused = 0;
  const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 5 }), async (edits) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of edits) bytes[at] = value;
    await withRaster(save('fuzzed', bytes), {}, readCorners).catch((error) => {
      expect(error, error.stack).toMatchObject({ kind: 'bad-input', message: expect.stringMatching(/^\S+fuzzed \w/) });
      // A trap would mean that a kernel had left its buffers.
      if (!error.extra.replaceWorker) expect(error.cause.name, error.cause.stack).not.toBe('RuntimeError');
      refused++;
    });
  });
  await fc.assert(property, { numRuns: RUNS });
  expect(refused).toBeGreaterThan(0);
}
