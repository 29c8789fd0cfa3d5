// Every STAC route, and the list of layers, on an archive of 2,000 layers with a day of hourly scenes each.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Libsql from 'libsql';
import { checksumOf } from '../../dist/catalog/scenes/rows.js';
import { tinyTiff } from '../support/tiny-tiff.js';
import { faster, figure, skipped, time } from './measure.js';
import { MAIN, serve, workFolder } from './product.js';

const [LAYERS, SCENES, GRIDS] = [2000, 24, 40];
const [HOUR, START] = [3_600_000, Date.UTC(2024, 5, 1)];
const TARGET_MS = 100;
/** The dist/cli/main.js of another build. */
const { BASELINE } = process.env;

/** Ingesting 48,000 scenes would take minutes. These routes read no tile, so the rows of one scene are copied. */
function makeArchive(main) {
  const data = workFolder();
  writeFileSync(join(data, 'seed.tif'), tinyTiff(1));
  execFileSync(process.execPath, [main, 'ingest', join(data, 'seed.tif'), '--data', data], { stdio: 'ignore' });
  const database = new Libsql(join(data, 'catalog.db'));
  database.exec('BEGIN');
  const [scenes, shown, layers] = ['scenes', 'shown', 'layers'].map((table) => {
    const [seed] = database.prepare(`SELECT * FROM ${table}`).all();
    const columns = Object.keys(seed);
    const insert = database.prepare(`INSERT INTO ${table} (${columns}) VALUES (${columns.map(() => '?')})`);
    database.exec(`DELETE FROM ${table}`);
    return { seed, add: (row) => insert.run(Object.values({ ...seed, ...row })) };
  });
  const manifest = JSON.parse(scenes.seed.manifest);
  const { grid } = manifest.scene;
  for (let step = 0; step < SCENES; step++) {
    for (let i = 0; i < LAYERS; i++) {
      // No two layers have their scenes at the same times, and one in a hundred moves.
      const key = { layer: `field_${i}`, time: START + step * HOUR + i * 100 };
      const west = -100 + (i % GRIDS) + (i % 100 === 99 ? step : 0);
      const scene = { ...manifest.scene, ...key, grid: { ...grid, transform: grid.transform.with(0, west) } };
      const row = { ...scenes.seed, ...key, manifest: JSON.stringify({ ...manifest, scene }) };
      scenes.add({ ...row, checksum: checksumOf(row) });
      shown.add(key);
      if (step === SCENES - 1) layers.add({ name: key.layer, scenes: SCENES, newest: key.time });
    }
  }
  database.exec('COMMIT; PRAGMA wal_checkpoint(TRUNCATE)');
  database.close();
  return data;
}

const PATHS = [
  '/stac/collections',
  '/stac',
  '/stac/collections/field_7',
  '/stac/collections/field_7/items',
  '/stac/collections/field_7/items/field_7_20240601T030000.700Z',
  '/stac/search',
  '/stac/search?limit=100',
  '/stac/search?collections=field_7,field_8',
  '/stac/search?datetime=2024-06-01T03:00:00Z/2024-06-01T09:30:00Z',
  '/stac/search?bbox=-93,39,-92.5,41',
  '/stac/search?bbox=10,10,11,11',
  '/v1/layers',
  '/v1/layers/field_7',
];

/** What both builds must agree on. */
const contentOf = ({ collections, features, layers, id, name }) =>
  collections?.map(({ id, extent }) => [id, extent]) ??
  (features ?? layers)?.map((one) => one.id ?? one.name) ??
  id ??
  name;

const [theirData, ourData] = [makeArchive(BASELINE ?? MAIN), workFolder()];
// This build may migrate the catalog.
cpSync(theirData, ourData, { recursive: true });
const ours = await serve(ourData);
const once = (work) => time(work, { runs: 1, warmUp: 0 });
figure(`${PATHS[0]} in the first moment after a start`, await once(() => ours.read(PATHS[0])), 'ms');
const theirs = BASELINE && (await serve(theirData, [], { main: BASELINE }));
if (!theirs) skipped('Against another build', 'its dist/cli/main.js in BASELINE');

for (const path of PATHS) {
  const first = await once(() => ours.read(path));
  const usual = await time(() => ours.read(path), { runs: 5 });
  figure(`${path} (${Math.round(first)} ms the first time)`, usual, 'ms', TARGET_MS);
  if (!theirs) continue;
  let answer;
  const baseline = await once(async () => {
    answer = await theirs.text(path);
  });
  faster('  The same', usual, 'the baseline', baseline);
  assert.deepEqual(contentOf(await ours.json(path)), contentOf(JSON.parse(answer)), path);
}
await Promise.all([ours.stop(), theirs?.stop()]);
