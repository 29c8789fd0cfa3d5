import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, it } from 'vitest';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { isoquad, launchServer } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

const PYTHON = process.env.TEST_CLIENTS_PYTHON;
const clients = PYTHON ? undefined : 'a Python with test/clients/environment.yml, named by TEST_CLIENTS_PYTHON';

describeWith([sharedData(), clients], "users' Python libraries", () => {
  const data = scratch();
  let server;
  const run = (...args) =>
    execFileSync(PYTHON, args, { encoding: 'utf8', cwd: scratch(), env: { PATH: process.env.PATH, no_proxy: '*' } });

  beforeAll(async () => {
    const goes = readdirSync(join(SHARED, 'goes')).filter((name) => /RadC-M6C0[79]/.test(name));
    for (const args of [
      [join(SHARED, 'sequence/mergir'), '--layer', 'ir'],
      [...goes.map((name) => join(SHARED, 'goes', name)), '--variable', 'Rad'],
    ])
      expect((await isoquad(['ingest', ...args, '--data', data])).code).toBe(0);
    server = await launchServer(['serve', '--data', data]);
  });

  it.each(['rasterio', 'geopandas', 'xarray', 'parquet', 'stac'])("get the API's numbers: %s", (check) => {
    expect(run(fileURLToPath(new URL('compare.py', import.meta.url)), server.url, check)).toBe('same\n');
  });

  const page = readFileSync(new URL('../../docs/python.md', import.meta.url), 'utf8');
  const [, opening] = page.match(/```python\n([^`]+)```/);
  const recipes = page
    .split(/^## /m)
    .slice(1)
    .map((section) => section.match(/(.+)[\s\S]*?```python\n([^`]+)```\n+```\n([^`]+)```/).slice(1));

  it.each(recipes)('print what the manual shows: %s', (_, code, shown) => {
    expect(run('-c', (opening + code).replaceAll('http://localhost:8080', server.url))).toBe(shown);
  });
});
