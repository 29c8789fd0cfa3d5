// What the tree saves over the block directory alone. With one bin a tree is only its root, and prunes nothing.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { open } from '../../dist/index.js';
import { fullDisk, NEEDS } from './inputs.js';
import { skipped, time } from './measure.js';
import { workFolder } from './product.js';

const path = fullDisk(13);
if (!path) skipped('Bins', NEEDS);
else {
  const data = join(workFolder(), 'data');
  const ranges = { 'coldest 0.01%': [0, 0.01], 'coldest 1%': [0, 1], 'coldest 10%': [0, 10], 'middle 50%': [25, 75] };
  const answers = {};
  const table = {};
  for (const bins of [1, 4, 16, 32, 64, 128, 255]) {
    const layer = `bins_${bins}`;
    const writer = await open({ data });
    await writer.ingest(path, { layer, bins, variable: 'Rad' });
    const { percentiles } = await writer.query('stats', { layer, percentiles: Object.values(ranges).flat() });
    await writer.close();
    table[`${bins} bins`] = {};
    for (const [name, [low, high]] of Object.entries(ranges)) {
      const archive = await open({ data });
      const query = { layer, min: percentiles[low], max: percentiles[high], explain: true };
      const { count, explain } = await archive.query('count', query);
      answers[name] ??= count;
      assert.equal(count, answers[name]);
      const warm = await time(() => archive.query('count', query), { runs: 51, warmUp: 60 });
      table[`${bins} bins`][name] = `${warm.toFixed(2)} ms, ${(explain.bytesRead / 1e6).toFixed(1)} MB`;
      await archive.close();
    }
  }
  console.log('A count on 5424² cells: its time when warm, and what it reads when cold');
  console.table(table);
}
