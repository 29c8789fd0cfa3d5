// Work whose cost must follow its size: the parts of a mosaic, the steps of a file, and a folder in which nothing happens.
import assert from 'node:assert/strict';
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { nameAt, TIME_PATTERN, tinyTiff } from '../support/tiny-tiff.js';
import { chunkedAlongTime, NEEDS } from './inputs.js';
import { figure, inTurn, runParts, skipped, timer, within } from './measure.js';
import { isoquad, path, serve, workFolder } from './product.js';

const ingest = (...args) => JSON.parse(isoquad('ingest', ...args, '--json', '--data', workFolder()));

async function mosaic() {
  const timerOf = (across) => {
    const folder = workFolder();
    for (let part = 0; part < across ** 2; part++) {
      const tiff = tinyTiff(part, 100, 100);
      // The tie point's longitude and latitude.
      tiff.writeDoubleLE(-100 + (part % across), 256 + 48);
      tiff.writeDoubleLE(40 - Math.floor(part / across), 256 + 56);
      writeFileSync(join(folder, `${part}.tif`), tiff);
    }
    const whole = [`--bounds=-100,${40 - across},${across - 100},40`, '--parts', `${across ** 2}`];
    const flags = ['--layer', 'joined', '--time', '2024-01-01', '--mosaic', ...whole];
    return timer(() => assert.equal(ingest(folder, ...flags).objects.ingested, across ** 2));
  };
  const [many, few] = await inTurn([20, 10].map(timerOf), 3);
  within('A mosaic of 400 parts', many, 'of 100', few, 6);
}

async function steps() {
  if (!chunkedAlongTime(365)) return skipped('Steps', NEEDS);
  const timerOf = (count) => {
    const file = chunkedAlongTime(count);
    return timer(() => assert.equal(ingest(file).layers[0].scenes, count));
  };
  const [many, few] = await inTurn([3650, 365].map(timerOf), 3);
  within('A step of a file of 3,650 that is chunked along time', many / 3650, 'of 365', few / 365, 1.1);
}

async function idle() {
  const [root, files, start] = [workFolder(), 20_000, Date.UTC(2024, 0, 1)];
  mkdirSync(join(root, 'in'));
  const write = (index) => {
    const file = join(root, 'in', nameAt(start + 60_000 * index));
    writeFileSync(file, tinyTiff(index % 100));
    return file;
  };
  for (let index = 0; index < files; index++) utimesSync(write(index), new Date(start), new Date(start));
  const pipeline = { name: 'idle', source: { url: 'in', timePattern: TIME_PATTERN }, layers: [{ name: 'scan' }] };
  writeFileSync(join(root, 'idle.yaml'), JSON.stringify(pipeline));
  const daemon = await serve(join(root, 'data'), ['run', join(root, 'idle.yaml')]);
  const scenes = async () => (await daemon.json(path('layers', {}))).layers[0]?.sceneCount;
  while ((await scenes()) !== files) await sleep(500);
  await sleep(10_000);
  const before = daemon.busy();
  await sleep(40_000);
  figure('A daemon that watches 20,000 idle files', (daemon.busy() - before) / 0.4, '% of a core', 5);
  let worst = 0;
  for (let index = files; index < files + 3; index++) {
    const written = performance.now();
    write(index);
    while ((await scenes()) === index) await sleep(20);
    worst = Math.max(worst, performance.now() - written);
  }
  figure('  takes a new file, at worst, in', worst / 1000, 's', 5);
  await daemon.stop();
}

await runParts({ mosaic, steps, idle });
