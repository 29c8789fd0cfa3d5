import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { type GridOptions, VARIOGRAM_MODELS, type Variogram } from '../../src/config/grid-options.js';
import { Interpolator, RESULT_WIDTH } from '../../src/gridding/interpolator.js';
import { planGrid } from '../../src/gridding/plan.js';
import { readBasins } from '../../src/gridding/polygons.js';
import { estimateBasin } from '../../src/gridding/run.js';
import { INLINE } from '../../src/gridding/tasks.js';
import { sampleVariogram } from '../../src/gridding/variogram.js';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { collection, FLOAT32, gridded, ring, semivariance, sum, worstError } from './reference.js';

function columns(path: string) {
  const [header, ...lines] = readFileSync(SHARED + path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  return Object.fromEntries(header.map((name, i) => [name.replaceAll('"', ''), lines.map((line) => Number(line[i]))]));
}

const bounds = [178600, 329700, 181400, 333600];
const meuse = (options: GridOptions) =>
  planGrid(readFileSync(`${SHARED}points/meuse.csv`), 'meuse.csv', {
    value: 'zinc',
    crs: 'EPSG:28992',
    bounds,
    cellSize: 100,
    ...options,
  });
const variogram: Variogram = { model: 'spherical', nugget: 25000, partialSill: 135000, range: 830 };

describeWith([sharedData()], "gstat's answers for zinc along the Meuse", () => {
  it.each<[string, GridOptions]>([
    ['idw_k16_p2', {}],
    ['idw_all_p3', { neighbors: 'all', power: 3 }],
    ['ordinary_k16', { variogram }],
    ['ordinary_all', { variogram, neighbors: 'all' }],
    ['simple_all_mean470', { variogram, neighbors: 'all', mean: 470 }],
  ])('match in %s', (name, options) => {
    const expected = columns('expected/meuse-grids.csv');
    const [values, variances] = gridded(meuse(options));
    expect(worstError(values, expected[name])).toBeLessThan(FLOAT32);
    if (options.variogram) expect(worstError(variances, expected[`${name}_variance`])).toBeLessThan(FLOAT32);
  });

  it('match in the sample variogram and its fit', () => {
    const { np, dist, gamma } = columns('expected/meuse-variogram.csv');
    const { plan, stations } = meuse({ method: 'kriging' });
    const lags = sampleVariogram(stations).flatMap(Object.values);
    expect(
      worstError(
        lags,
        np.flatMap((pairs, i) => [pairs, dist[i], gamma[i]]),
      ),
    ).toBeLessThan(1e-12);
    const { nugget, partialSill, range } = plan.variogram as Variogram;
    expect(worstError([nugget, partialSill, range], [24803, 134747, 831])).toBeLessThan(0.01);
  });

  it('match in the mean and variance of the whole grid', async () => {
    const job = meuse({ mean: 470, variogram: { model: 'exponential', nugget: 0, partialSill: 160000, range: 300 } });
    const file = collection([['Polygon', [ring(bounds[0], bounds[1], bounds[2], bounds[3])]]]);
    const result = await estimateBasin(job, readBasins(file, 'all', job.plan.grid, job.stations.crs)[0], INLINE);
    expect(worstError([result.mean as number], [517.15482])).toBeLessThan(FLOAT32);
    expect(result.variance).toBeCloseTo(2206.174, 3);
  });
});

// Loading gstat takes a second, and finding it does not.
const gstat = () => (spawnSync('Rscript', ['-e', 'find.package("gstat")']).status === 0 ? undefined : 'R with gstat');

describeWith([sharedData(), gstat()], "gstat's fits", () => {
  it('are no closer than ours, for any model', () => {
    const script = `library(sp); library(gstat); p <- read.csv("${SHARED}points/meuse.csv"); coordinates(p) <- ~ x + y
      v <- variogram(zinc ~ 1, p)
      for (m in list(vgm(1e5, "Sph", 800, 2e4), vgm(1e5, "Exp", 300, 2e4), vgm(1e5, "Gau", 400, 2e4), vgm(5e3, "Pow", 0.5, 1), vgm(2e4, "Log", 1, 1)))
        cat(sum(v$np / v$dist^2 * (variogramLine(fit.variogram(v, m), dist_vector = v$dist)$gamma - v$gamma)^2), "")`;
    const theirs = spawnSync('Rscript', ['-e', script], { encoding: 'utf8' }).stdout.trim().split(' ').map(Number);
    for (const [i, model] of VARIOGRAM_MODELS.entries()) {
      const { plan, stations } = meuse({ variogram: model });
      const misfits = sampleVariogram(stations).map(
        (lag) =>
          (lag.pairs / lag.distance ** 2) *
          (semivariance(plan.variogram as Variogram, lag.distance) - lag.semivariance) ** 2,
      );
      expect(sum(misfits), model).toBeLessThan(theirs[i] * 1.0001);
    }
  });
});

describeWith([sharedData()], "the manual's errors on the withheld Swiss rain gauges", () => {
  it.each<[string, GridOptions]>([
    ['--method idw', {}],
    ['--method idw --neighbors all', { neighbors: 'all' }],
    ['--method aidw', { method: 'aidw' }],
    ['--method aidw --neighbors all', { method: 'aidw', neighbors: 'all' }],
    ['--method kriging', { method: 'kriging' }],
    ['--method kriging --neighbors all', { method: 'kriging', neighbors: 'all' }],
    ...VARIOGRAM_MODELS.slice(1).map((model): [string, GridOptions] => [
      `--method kriging --variogram ${model}`,
      { variogram: model },
    ]),
    ['--method simple-kriging', { method: 'simple-kriging' }],
  ])('are those of %s', (flags, options) => {
    const known = new Set(columns('points/sic97_obs.csv').ID);
    const { ID, X, Y, rainfall } = columns('points/sic97_full.csv');
    const withheld = [...ID.keys()].filter((i) => !known.has(ID[i]));
    const job = planGrid(readFileSync(`${SHARED}points/sic97_obs.csv`), 'sic97', options);
    const results = new Interpolator(job).estimate(Float64Array.from(withheld.flatMap((i) => [X[i], Y[i], 0])));
    const errors = withheld.map((at, i) => results[RESULT_WIDTH * i] - rainfall[at]);
    expect(errors).toHaveLength(367);
    const figures = [
      Math.sqrt(sum(errors.map((error) => error ** 2)) / 367),
      sum(errors.map(Math.abs)) / 367,
      sum(errors) / 367,
    ];
    const manual = readFileSync(fileURLToPath(new URL('../../docs/gridding.md', import.meta.url)), 'utf8');
    expect(manual.split('\n')).toContain(
      `| \`${flags}\` | ${figures.map((figure) => figure.toFixed(1)).join(' | ')} |`,
    );
  });
});
