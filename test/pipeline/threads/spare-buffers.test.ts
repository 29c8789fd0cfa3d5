import { expect, it } from 'vitest';
import { SpareBuffers } from '../../../src/pipeline/threads/spare-buffers.js';

it('gives the shortest buffer that should fit, and keeps no more than its limit', () => {
  const spares = new SpareBuffers(1000);
  for (const bytes of [600, 50, 300, 100, 2000]) spares.give(new ArrayBuffer(bytes));
  spares.learn(10, 20);
  expect([400, 60, 10, 10, 10].map((cells) => spares.take(cells)?.byteLength)).toEqual([
    undefined,
    300,
    100,
    600,
    undefined,
  ]);
});
