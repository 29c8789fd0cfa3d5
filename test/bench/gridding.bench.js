// `node test/bench/gridding.bench.js [PART...]` runs some of: idw, kriging, scale, workers, partitions, model.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromFile } from 'geotiff';
import { dealRows } from '../../dist/gridding/pair-sum.js';
import { planGrid } from '../../dist/gridding/plan.js';
import { estimateBasin, sumPairs } from '../../dist/gridding/run.js';
import { gridWindow } from '../../dist/gridding/strips.js';
import { INLINE } from '../../dist/gridding/tasks.js';
import { basinWork, gridWork, NANOSECONDS, serialSeconds } from '../../dist/gridding/time-model.js';
import { GridPool } from '../../dist/pipeline/threads/grid-pool.js';
import { faster, figure, runParts, skipped, time, within } from './measure.js';
import { MAIN, workFolder } from './product.js';

const folder = workFolder();
const at = (name) => join(folder, name);
const works = (command, ...args) => spawnSync(command, args).status === 0;

function run(command, ...args) {
  const { status, stderr } = spawnSync(command, args.map(String), { cwd: folder, encoding: 'utf8' });
  assert.equal(status, 0, stderr);
}

/** Stations strewn over a square, in a file. */
function table(count, side, header = 'x,y,value') {
  const path = at(`${header[0]}-${count}-${side}.csv`);
  let state = 1;
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  const row = () => {
    const [x, y] = [next(), next()];
    const value = 100 + 40 * Math.sin(9 * x) * Math.cos(7 * y) + 10 * next();
    return `${(x * side).toFixed(5)},${(y * side).toFixed(5)},${value.toFixed(2)}\n`;
  };
  writeFileSync(path, `${header}\n`);
  for (let left = count; left > 0; left -= 1e5)
    appendFileSync(path, Array.from({ length: Math.min(left, 1e5) }, row).join(''));
  return path;
}

const grid = (path, side, ...flags) =>
  run(
    process.execPath,
    MAIN,
    'grid',
    path,
    '--bounds',
    `0,0,${side},${side}`,
    '--cell-size',
    1,
    '--output',
    'ours.tif',
    ...flags,
  );
const KRIGING = ['--variogram', 'spherical:8,500,400'];

async function bands(name) {
  const file = await fromFile(at(name));
  const rasters = await (await file.getImage()).readRasters();
  await file.close();
  return rasters;
}

/** A peer may settle a near tie for the last neighbour the other way, so a few cells may differ. */
function assertSame(ours, theirs) {
  assert.equal(ours.length, theirs.length);
  const differing = ours.filter((value, i) => !(Math.abs(value - theirs[i]) <= 1e-6 * Math.abs(value))).length;
  assert(differing <= ours.length / 1e5, `${differing} cells differ`);
}

async function idw() {
  const work = 'IDW, 1 M points to 1120² cells';
  if (!works('gdal_grid', '--version')) return skipped(work, 'gdal_grid');
  const path = table(1e6, 1120);
  const geometry = '<GeometryField encoding="PointFromColumns" x="x" y="y" z="value"/>';
  const layer = `<OGRVRTLayer name="x-1000000-1120"><SrcDataSource>${path}</SrcDataSource>${geometry}</OGRVRTLayer>`;
  writeFileSync(at('points.vrt'), `<OGRVRTDataSource>${layer}</OGRVRTDataSource>`);
  // gdal_grid needs a radius and slows as it grows. This one holds 40 points on average, and both are given it.
  const method = 'invdistnn:power=2:radius=4:max_points=16';
  const frame = '-txe 0 1120 -tye 1120 0 -outsize 1120 1120 -ot Float32'.split(' ');
  const peer = await time(() => run('gdal_grid', '-q', '-a', method, ...frame, 'points.vrt', 'gdal.tif'), {
    runs: 1,
    warmUp: 0,
  });
  const ours = await time(() => grid(path, 1120, '--radius', 4), { runs: 3 });
  assertSame((await bands('ours.tif'))[0], (await bands('gdal.tif'))[0]);
  faster(work, ours, 'gdal_grid', peer, 3);
}

async function kriging() {
  const work = 'Kriging, 1,930 points to 1024² cells';
  if (!works('Rscript', '-e', 'library(gstat)')) return skipped(work, 'R with gstat');
  const path = table(1930, 1024);
  const script = `library(sp); library(gstat); p <- read.csv("${path}"); coordinates(p) <- ~ x + y
    cells <- SpatialGrid(GridTopology(c(0.5, 0.5), c(1, 1), c(1024, 1024)))
    k <- krige(value ~ 1, p, cells, vgm(500, "Sph", 400, 8), nmax = 16, debug.level = 0)
    writeBin(c(k$var1.pred, k$var1.var), "gstat.bin", size = 4)`;
  const peer = await time(() => run('Rscript', '-e', script), { runs: 1, warmUp: 0 });
  const ours = await time(() => grid(path, 1024, ...KRIGING), { runs: 3 });
  const theirs = new Float32Array(new Uint8Array(readFileSync(at('gstat.bin'))).buffer);
  for (const [i, band] of (await bands('ours.tif')).entries())
    assertSame(band, theirs.subarray(i * 2 ** 20, (i + 1) * 2 ** 20));
  faster(work, ours, 'gstat', peer, 6);
}

async function scale() {
  for (const [name, count, side, flags] of [
    ['IDW', 1e6, 1120, []],
    ['Kriging', 1930, 1024, KRIGING],
  ]) {
    const wide = Math.round(side * Math.sqrt(10));
    const [small, large] = [table(count, side), table(10 * count, wide)];
    const once = await time(() => grid(small, side, ...flags), { runs: 1 });
    const tenfold = await time(() => grid(large, wide, ...flags), { runs: 1, warmUp: 0 });
    within(`${name}, ten times the points and cells`, tenfold, 'once', once);
  }
}

async function workers() {
  for (const [name, count, side, flags] of [
    ['IDW, 1 M points', 1e6, 1120, []],
    ['Kriging, 19,300 points', 19300, 3238, KRIGING],
  ]) {
    const path = table(count, side);
    const one = await time(() => grid(path, side, ...flags, '--workers', 1), { runs: 3, warmUp: 0 });
    const alone = readFileSync(at('ours.tif'));
    const two = await time(() => grid(path, side, ...flags, '--workers', 2), { runs: 3, warmUp: 0 });
    assert(alone.equals(readFileSync(at('ours.tif'))));
    faster(`${name} to ${side}² cells, two workers`, two, 'one', one);
  }
}

async function partitions() {
  const count = 160 ** 2;
  const places = Float64Array.from({ length: 3 * count }, (_, i) => [(i / 3) % 160, Math.floor(i / 480), 0][i % 3]);
  const block = { places, weights: new Float64Array(count).fill(1 / count) };
  const variogram = { model: 'spherical', nugget: 0, partialSill: 1, range: 300 };
  const pool = new GridPool(2);
  const sums = new Set();
  const measure = (runner, partition) =>
    time(async () => sums.add(await sumPairs(block, { tolerance: 1e-9 }, variogram, runner, partition)), { runs: 3 });
  const serial = await measure(INLINE, 'mirror');
  for (const partition of ['contiguous', 'round-robin', 'mirror']) {
    faster(
      `Pair sum of ${count} cells, ${partition} on two workers`,
      await measure(pool.runner('pairs'), partition),
      'one',
      serial,
    );
    const load = dealRows(partition, count, 0, 32).reduce((sum, row) => sum + count - 1 - row, 0);
    figure('  on 32 workers, the first would have', (load * 64) / (count * (count - 1)), 'times an even share');
  }
  await pool.close();
  assert.equal(sums.size, 1);
}

/** Fits the time model's costs: least squares on relative errors, by coordinate descent that keeps them positive. */
async function model() {
  const spherical = { model: 'spherical', nugget: 8, partialSill: 500, range: 400 };
  const exponential = { ...spherical, model: 'exponential' };
  const runs = [];
  for (const [count, header] of [
    [300, 'x,y,v'],
    [3000, 'lon,lat,v'],
    [100_000, 'x,y,v'],
  ]) {
    const file = readFileSync(table(count, 20, header));
    for (const method of [{}, { method: 'aidw' }, { variogram: spherical }, { variogram: exponential }]) {
      for (const neighbors of count === 300 ? [4, 16, 48, 'all'] : [4, 16, 48]) {
        const side = { 4: 400, 16: 250, 48: 120, all: 70 }[neighbors];
        const job = planGrid(file, 'bench', { ...method, neighbors, size: [side, side] });
        const window = { col: 0, row: 0, width: side, height: side };
        const fresh = () => ({ ...job, plan: { ...job.plan, id: `${performance.now()}` } });
        runs.push({ work: gridWork(job, side * side), ms: await time(() => gridWindow(fresh(), window), { runs: 1 }) });
        if (!method.variogram || neighbors !== 'all') continue;
        const basin = { name: '', cells: [...Array(side * side).keys()] };
        runs.push({
          work: basinWork(job, side * side, count),
          ms: await time(() => estimateBasin(job, basin, INLINE), { runs: 1 }),
        });
      }
    }
  }
  const costs = { ...NANOSECONDS };
  const share = ({ work, ms }, unit) => work[unit] / (ms * 1e6);
  const excess = (run) => Object.keys(costs).reduce((sum, unit) => sum + costs[unit] * share(run, unit), -1);
  const total = (term) => runs.reduce((sum, run) => sum + term(run), 0);
  for (let round = 0; round < 2000; round++) {
    for (const unit in costs) {
      const step = total((run) => excess(run) * share(run, unit)) / total((run) => share(run, unit) ** 2);
      costs[unit] = Math.max(0, costs[unit] - step);
    }
  }
  for (const unit in costs) figure(`Time model, ${unit} (${NANOSECONDS[unit]} in use)`, costs[unit], 'ns');
  const errors = runs
    .map(({ work, ms }) => 100 * Math.abs((1000 * serialSeconds(work)) / ms - 1))
    .sort((a, b) => a - b);
  figure(`Time model, median error over ${runs.length} runs`, errors[errors.length >> 1], '%');
  figure('Time model, worst error', errors.at(-1), '%');
}

const PARTS = { idw, kriging, scale, workers, partitions, model };
await runParts(PARTS);
