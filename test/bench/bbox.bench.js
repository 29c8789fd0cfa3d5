// Ingest of a box beside ingest of the whole full disk, durable, on one warm thread.
import assert from 'node:assert/strict';
import { open } from '../../dist/index.js';
import { fullDisk, NEEDS } from './inputs.js';
import { figure, inTurn, skipped, timer, within } from './measure.js';
import { workFolder } from './product.js';

/** A twentieth of the cells of GOES-West's full disk. */
const BBOX = [-133, 11, -108.5, 35.5];

const path = fullDisk(13);
if (!path) skipped('Ingest of a box', NEEDS);
else {
  const archive = await open({ data: workFolder(), workers: 1, queryThreads: 0 });
  let runs = 0;
  const ingest = (layer, bbox) => async () => {
    const time = new Date(Date.UTC(2024, 0, 1, 0, runs++)).toISOString();
    assert.equal((await archive.ingest(path, { variable: 'Rad', layer, time, bbox })).scenes.length, 1);
  };
  // Each is a little different, so that its window must be found anew, as for a sector that has moved.
  const moving = () => ingest('moving', BBOX.with(0, BBOX[0] + runs * 1e-6))();
  const timers = [ingest('whole'), ingest('box', BBOX), moving].map((work) => timer(work));
  await inTurn(timers, 3);
  const [whole, box, moved] = await inTurn(timers, 11);
  const cells = Object.fromEntries((await archive.layers()).map(({ name, width, height }) => [name, width * height]));
  await archive.close();
  figure("The box's share of a 5424² full disk", (100 * cells.box) / cells.whole, '%');
  within('Ingest of the box', box, 'of the whole', whole, 0.25);
  within('  with its window found anew', moved, 'of the whole', whole, 0.25);
}
