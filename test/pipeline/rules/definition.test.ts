import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Discovery } from '../../../src/pipeline/discover.js';
import { loadPipelines } from '../../../src/pipeline/rules/definition.js';
import { recipeOf } from '../../../src/pipeline/rules/layer-rule.js';
import { scratch } from '../../support/scratch.js';

const folder = scratch();
const load = (...texts) =>
  loadPipelines(
    texts.map((text, at) => {
      writeFileSync(join(folder, `${at}.yaml`), text);
      return join(folder, `${at}.yaml`);
    }),
    {},
  );
const BASE = 'name: a\nsource:\n  url: in\n';

it('needs only a name and a URL, which starts at the folder of the file', async () => {
  expect(await load(BASE)).toMatchObject([
    { pipeline: 'a', url: join(folder, 'in'), priority: 0, rules: [{ read: {}, index: {} }] },
  ]);
});

it('reads retention as an age, a size or both', async () => {
  const read = async (text) =>
    (await load(`${BASE}retention: ${text}\n`)).map(({ maxAgeMs, maxBytes }) => [maxAgeMs, maxBytes])[0];
  expect([await read('2m'), await read('2MB'), await read('{age: 1h, size: 1KiB}')]).toEqual([
    [120_000, undefined],
    [undefined, 2e6],
    [3_600_000, 1024],
  ]);
});

it('gives a rule another recipe only when its result would change', async () => {
  const recipe = async (options) => recipeOf((await load(`${BASE}layers:\n  - {name: x, ${options}}\n`))[0].rules[0]);
  const plain = await recipe('select: {a: 1, b: 2}');
  expect(await recipe('select: {b: 2, a: 1}, keep: values, bins: 64, calibration: auto, match: "*.nc"')).toBe(plain);
  expect(await recipe('select: {a: 1, b: 2}, nodata: 0')).not.toBe(plain);
  const boxed = await recipe('bbox: [1, 2, 3, 4]');
  expect(await recipe('bbox: "1, 2, 3, 4"')).toBe(boxed);
  expect(await recipe('bbox: [1, 2, 3, 5]')).not.toBe(boxed);
  // Ledgers hold this from releases that knew no bbox.
  expect(plain).toBe('TdUzZrRJn2nZBekP');
});

it.each([
  ['source: {url: in}\n', /0.yaml:1:1: the file has no name/],
  ['name: a\nsource:\n  poll: 1s\n', /0.yaml:3:3: source has no url/],
  [`${BASE}  lookbak: 2h\n`, /0.yaml:4:3: source.lookbak is not a known key. Did you mean "lookback"/],
  [`${BASE}  match: *.nc\n`, /0.yaml:4:10: .*in quotes/],
  [`${BASE}  anonymous: true\n`, /only for s3:/],
  ['name: a\nsource:\n  url: s3://b/{yeer}/\n', /0.yaml:3:8: source.url .*Did you mean "year"/],
  [`${BASE}layers:\n  - name: Cloud-Top\n`, /0.yaml:5:11: layers\[0\].name is "Cloud-Top"/],
  [`${BASE}layers:\n  - bins: [3, 2]\n`, /0.yaml:5:11: .*out of order/],
  [`${BASE}layers:\n  - bbox: [10, 50, 20, 40]\n`, /0.yaml:5:11: layers\[0\].bbox must be west,south,east,north/],
  [`${BASE}bbox: 10,50,20\n`, /0.yaml:4:7: bbox is "10,50,20". Give west,south,east,north/],
  [`${BASE}layers:\n  - keep: bins\n`, /needs explicit edges/],
  [`${BASE}layers:\n  - {name: x, band: 1}\n  - {name: x, band: 2}\n`, /0.yaml:6:5: .*same layer/],
])('says where %j is wrong', (text, message) => expect(load(text)).rejects.toThrow(message));

it('reports every faulty file, and a name that is used twice', async () => {
  await expect(load(BASE, BASE, 'name: b\n')).rejects.toThrow(
    /1.yaml:1:7: name is that of another.*\n.*2.yaml:1:1: the file has no source/,
  );
});

it("ships examples that are valid and pick NOAA's keys", async () => {
  const pipelines = await loadPipelines(
    readdirSync('pipelines').map((name) => join('pipelines', name)),
    {},
  );
  const wanting = (bucket, product, name) => {
    const uri = `s3://${bucket}/${product}/2025/152/18/OR_${name}_s20251521801172_e20251521803545_c20251521804042.nc`;
    return pipelines.filter((pipeline) => new Discovery(pipeline).wants(uri)).map(({ pipeline }) => pipeline);
  };
  expect(wanting('noaa-goes19', 'ABI-L2-CMIPC', 'ABI-L2-CMIPC-M6C13_G19')).toContain('goes-east');
  expect(wanting('noaa-goes18', 'ABI-L1b-RadM', 'ABI-L1b-RadM2-M6C07_G18')).toContain('goes-west-mesoscale');
  expect(wanting('noaa-goes19', 'ABI-L1b-RadF', 'ABI-L1b-RadF-M4C16_G19')).toContain('full-disk');
  expect(wanting('noaa-goes19', 'ABI-L1b-RadF', 'ABI-L1b-RadF-M6C02_G19')).toEqual([]);
});
