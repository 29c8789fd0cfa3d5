import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { loadPipelines } from '../../src/pipeline/rules/definition.js';
import { csv, FLOAT32, haversine, idw, nearest, scatter, worstError } from '../gridding/reference.js';
import { scratch } from '../support/scratch.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const SOURCE = 'name: gauges\nsource:\n  url: in\n  poll: 100ms\n  timePattern: "_{year}{month}{day}"\n';

describe('a pipeline that grids', () => {
  it('turns tables into scenes on the grid of a layer that comes later, and sets a bad one aside', async () => {
    const cwd = scratch();
    const json = (...args: string[]) =>
      JSON.parse(spawnSync(process.execPath, [MAIN, ...args, '--json'], { cwd }).stdout.toString());
    const rows = scatter(30, 1, 10, 6);
    mkdirSync(join(cwd, 'in'));
    writeFileSync(join(cwd, 'p.yaml'), `${SOURCE}grid:\n  like: base\n  neighbors: 5\n`);
    writeFileSync(join(cwd, 'in/a_20250601.txt'), csv(rows, 'lon,lat,Rain (mm)'));
    writeFileSync(join(cwd, 'in/a_20250602.csv'), 'lon;lat;rain\n1;2;1,234');
    for (const ignored of ['.a_20250603.csv', 'a_20250603.tif']) writeFileSync(join(cwd, 'in', ignored), 'x');
    const daemon = spawn(process.execPath, [MAIN, 'run', 'p.yaml', '--port', '0'], {
      cwd,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    const exited = once(daemon, 'exit');
    let log = '';
    daemon.stderr.on('data', (text) => {
      log += text;
    });
    try {
      const patience = { timeout: 60_000, interval: 300 };
      await expect.poll(() => log, patience).toContain('to take a grid from');
      json('grid', 'in/a_20250601.txt', '--layer', 'base', '--bounds', '0,0,10,6', '--cell-size', '2');
      await expect
        .poll(() => json('layers').layers[1], patience)
        .toMatchObject({ name: 'rain_mm', latest: '2025-06-01T00:00:00.000Z' });
      await expect
        .poll(() => json('failures').failures, patience)
        .toMatchObject([{ reason: expect.stringContaining('"1,234" could be') }]);
    } finally {
      daemon.kill();
      await exited;
    }
    const cells: Record<string, number>[] = json('query', 'cells', '--layer', 'rain_mm').cells;
    const expected = cells.map(({ lon, lat }) =>
      idw(nearest(rows, [lon, lat], 5, haversine), [lon, lat], 2, haversine),
    );
    expect(cells).toHaveLength(15);
    expect(
      worstError(
        cells.map(({ value }) => value),
        expected,
      ),
    ).toBeLessThan(2 * FLOAT32);
  });

  it.each([
    ['grid:\n  neighbours: 5', /p.yaml:7.*Did you mean "neighbors"/],
    ['grid:\n  crs: EPSG:1', /p.yaml:7.*grid.crs/],
    ['grid:\n  power: 1\nlayers:\n  - name: a', /p.yaml:8.*cannot go with "grid"/],
  ])('is refused with its line for %j', async (text, message) => {
    const file = join(scratch(), 'p.yaml');
    writeFileSync(file, SOURCE + text);
    await expect(loadPipelines([file])).rejects.toThrow(message);
  });
});
