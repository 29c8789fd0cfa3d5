// Whole `isoquad ingest` processes, durable, beside gdal_translate.
import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { inflater } from './chunks.js';
import { fullDisk, fullDiskScan, NEEDS } from './inputs.js';
import { faster, figure, inTurn, skipped, timer, within } from './measure.js';
import { isoquad, MAIN, workFolder } from './product.js';

/** What one GOES satellite sends, with all bands and sectors. */
const LIVE_CELLS_A_SECOND = 2.8e6;
const folder = workFolder();
let runs = 0;
const ingest = (paths, ...flags) =>
  JSON.parse(isoquad('ingest', ...paths, ...flags, '--json', '--data', join(folder, `${runs++}`)));
const clear = () => readdirSync(folder).map((name) => rmSync(join(folder, name), { recursive: true }));

async function translate(paths) {
  const waiting = [...paths];
  const options = ['-q', '-of', 'COG', '-co', 'COMPRESS=ZSTD', '-co', 'LEVEL=1', '-co', 'OVERVIEWS=NONE'];
  const lane = async () => {
    for (let path = waiting.shift(); path; path = waiting.shift()) {
      await promisify(execFile)('gdal_translate', [...options, `NETCDF:${path}:Rad`, join(folder, `${runs++}.tif`)]);
    }
  };
  await Promise.all([lane(), lane()]);
}

/** Its milliseconds, and its peak resident memory in MiB. */
async function ingestAlone(path) {
  const report = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';
  const args = ['--import', report, MAIN, 'ingest', path, '--variable', 'Rad', '--data', join(folder, `${runs++}`)];
  const start = performance.now();
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  assert.equal(status, 0);
  return { ms: performance.now() - start, peak: Number(stdout.trim().split('\n').at(-1)) / 1024 };
}

const scan = fullDiskScan();
if (!scan) skipped('Ingest', NEEDS);
else {
  const eight = (workers) => () =>
    assert.equal(ingest(scan, '--variable', 'Rad', '--workers', workers).objects.ingested, 8);
  const inflaters = scan.map((path) => inflater(path, 'Rad'));
  const works = [eight('2'), () => translate(scan), eight('1'), () => inflaters.map((inflate) => inflate())];
  const [ours, peer, alone, floor] = await inTurn(
    works.map((work) => () => timer(work)().finally(clear)),
    5,
  );
  faster('Eight 5424² files', ours, 'two gdal_translate at a time, to zstd COGs', peer, 3);
  const rate = (8 * 5424 ** 2) / (ours / 1000);
  figure('  rate', rate / 1e6, 'M cells/s');
  figure("  against one satellite's live feed", rate / LIVE_CELLS_A_SECOND, 'times');
  within('The same on one worker', alone, 'node:zlib on their chunks', floor, 1.4);

  const large = await ingestAlone(fullDisk(13, 21696));
  const small = await ingestAlone(scan[0]);
  figure('Peak memory for one 21696² band', large.peak, 'MiB', 1024);
  within('Its time for each 5424² cells', large.ms / 16, 'one 5424² file', small.ms, 1.2);
  within('  the same', large.ms / 16, 'an eighth of the eight files', ours / 8, 1.2);
  clear();
}
