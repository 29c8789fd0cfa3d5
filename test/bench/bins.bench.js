// What the tree saves over the block directory alone. With one bin a tree is only its root, and prunes nothing.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { open } from '../../dist/index.js';
import { fullDisk, NEEDS } from './inputs.js';
import { inTurn, skipped, timer } from './measure.js';
import { workFolder } from './product.js';

const path = fullDisk(13);
if (!path) skipped('Bins', NEEDS);
else {
  const data = join(workFolder(), 'data');
  const ranges = { 'coldest 0.01%': [0, 0.01], 'coldest 1%': [0, 1], 'coldest 10%': [0, 10], 'middle 50%': [25, 75] };
  const counts = [1, 4, 16, 32, 64, 128, 255];
  const writer = await open({ data });
  for (const bins of counts) await writer.ingest(path, { layer: `bins_${bins}`, bins, variable: 'Rad' });
  const { percentiles } = await writer.query('stats', { layer: 'bins_1', percentiles: Object.values(ranges).flat() });
  await writer.close();
  const table = Object.fromEntries(counts.map((bins) => [`${bins} bins`, {}]));
  for (const [name, [low, high]] of Object.entries(ranges)) {
    const archive = await open({ data });
    const query = { min: percentiles[low], max: percentiles[high], explain: true };
    const asks = counts.map((bins) => () => archive.query('count', { ...query, layer: `bins_${bins}` }));
    const cold = await Promise.all(asks.map((ask) => ask()));
    assert.equal(new Set(cold.map(({ count }) => count)).size, 1);
    const warm = await inTurn(
      asks.map((ask) => timer(ask, { runs: 5, warmUp: 3 })),
      25,
    );
    for (const [i, bins] of counts.entries()) {
      table[`${bins} bins`][name] = `${warm[i].toFixed(2)} ms, ${(cold[i].explain.bytesRead / 1e6).toFixed(1)} MB`;
    }
    await archive.close();
  }
  console.log('A count on 5424² cells: its time when warm, and what it reads when cold');
  console.table(table);
}
