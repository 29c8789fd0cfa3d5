// `BASELINE=.../main.js node test/bench/differential.js [QUERIES [SEED]]` sends the same seeded random queries to this
// build and to another, and reports the answers that differ.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { PYTHON, script } from './inputs.js';
import { MAIN, path, serve, workFolder } from './product.js';

const [queries = 2000, seed = 1] = process.argv.slice(2).map(Number);
let state = seed;
function next() {
  state = (state * 48_271) % 2_147_483_647;
  return state / 2_147_483_647;
}
const pick = (list) => list[Math.floor(next() * list.length)];
const maybe = (chance, make) => (next() < chance ? make() : {});
const below = (limit) => Math.floor(next() * limit);
const timeOf = (minutes) => new Date(Date.UTC(2024, 0, 1, 0, minutes)).toISOString();

const layer = () => pick(['a', 'a', 'a', 'b', 'b', 'c', 'd']);
const leaf = () => (next() < 0.8 ? layer() : pick([`prev(${layer()})`, `prev(${layer()}, 10m)`]));
function expression(operand) {
  if (next() < 0.6) return operand();
  const text = `${operand()} ${pick(['+', '-', '*', '/'])} ${next() < 0.6 ? operand() : pick([2, 0.5, -7])}`;
  return next() < 0.2 ? `abs(${text})` : `(${text})`;
}
function condition(operand, depth = 2) {
  if (depth > 0 && next() < 0.3)
    return `${pick(['', '', 'not '])}(${condition(operand, depth - 1)} ${pick(['and', 'or'])} ${condition(operand, depth - 1)})`;
  const bound = pick([0, 1, 3, 6.1, 12, 20, 30.5, 37, 50]);
  const test = pick([`< ${bound}`, `>= ${bound}`, `> ${bound}`, `== ${bound}`, `!= ${bound}`, `in [${bound}, 31)`]);
  return `${expression(operand)} ${next() < 0.1 ? `> ${operand()}` : test}`;
}
function reduction(hasPeriod) {
  const name = pick(['min', 'max', 'sum', 'mean', 'count', 'longest', 'first']);
  const inside = ['count', 'longest', 'first'].includes(name) ? condition(leaf, 1) : expression(leaf);
  return `${name}(${inside}${hasPeriod && next() < 0.6 ? '' : `, ${pick(['5m', '15m', '1h', '3h'])}`})`;
}

const square = (lon, lat, side) => [
  [lon, lat],
  [lon + side, lat + 0.3],
  [lon + side, lat + side],
  [lon - 0.2, lat + side],
  [lon, lat],
];
const polygon = () => ({
  type: 'Polygon',
  coordinates: [square(-100 + 9 * next(), 32 + 6 * next(), 0.2 + 3 * next())],
});
const feature = (id) => ({ type: 'Feature', id, properties: { id }, geometry: polygon() });
const zones = () => JSON.stringify({ type: 'FeatureCollection', features: [1, 2, 3].map(feature) });
const place = () =>
  next() < 0.5 ? { col: below(270), row: below(150) } : { lon: -99 + 8 * next(), lat: 35 + 4 * next() };
const window = () => ({ window: [below(260), below(140), 1 + below(pick([1, 40, 300])), 1 + below(pick([1, 40]))] });

const ROUTES = {
  count: () => ({}),
  cells: () => ({
    limit: 50,
    format: pick(['json', 'csv', 'geojson']),
    ...maybe(0.5, () => ({ order: pick(['asc', 'desc']) })),
  }),
  quadrants: () => ({ limit: 200 }),
  raster: () => ({ format: pick(['json', 'geotiff', 'netcdf']), ...window() }),
  stats: () => ({
    ...maybe(0.4, () => ({ percentiles: [5, 50], histogram: 4, area: true })),
    ...maybe(0.2, () => ({ geometry: zones() })),
  }),
  regions: () => ({ limit: 20, minCells: 3 }),
  point: place,
  series: () =>
    pick([place, place, () => ({}), () => ({ groupBy: 'feature', geometry: zones(), format: 'csv', limit: 20 })])(),
  tracks: () => ({ minCells: 200, limit: 20 }),
  'tiles/6/14/24.png': () => ({}),
  'tilejson.json': () => ({}),
};

function randomQuery() {
  const route = pick(Object.keys(ROUTES));
  const isOfScans = route === 'series' || route === 'tracks';
  const from = below(150);
  const period = isOfScans || next() < 0.3 ? { from: timeOf(from), to: timeOf(from + 10 + below(60)) } : undefined;
  const operand = () => (next() < 0.35 ? reduction(period && !isOfScans) : leaf());
  const query = {
    ...pick([() => ({ value: expression(operand) }), () => ({ layer: layer() })])(),
    ...maybe(0.6, () => ({ where: condition(operand) })),
    ...maybe(0.2, () => ({ min: below(20), max: 20 + below(20) })),
    ...(period ?? maybe(0.7, () => ({ time: timeOf(below(200)) }))),
    ...maybe(0.8, () => ({ tolerance: pick(['10m', '20m']) })),
    ...maybe(0.2, window),
    ...maybe(0.2, () => pick([{ bbox: [-98.3, 33.1, -93, 38.7] }, { geometry: JSON.stringify(polygon()) }])),
    ...ROUTES[route](),
  };
  return path(route, query);
}

/** The attribute in a classic NetCDF header, whose place among the others means nothing. */
const FILL_VALUE = /\0\0\0\n_FillValue\0{5}(?:.\0\0\0.\x7f\xc0\0\0|.\0\0\0.\x7f\xf8\0{6})/gs;

/** Leaves out what may differ between releases: cursors, the wording of errors and warnings, and the estimate `absent`. */
async function answerOf({ port }, url) {
  const response = await fetch(`http://127.0.0.1:${port}${url}`);
  const text = Buffer.from(await response.arrayBuffer()).toString('latin1');
  const headers = ['isoquad-scenes', 'isoquad-truncated', 'isoquad-total'].map((name) => response.headers.get(name));
  const found = { status: response.status, headers, warnings: response.headers.get('isoquad-warnings') };
  if (!response.ok) return { ...found, body: JSON.parse(text).code };
  const type = response.headers.get('content-type');
  const plain = (name, value) => (name === 'next' ? Boolean(value) : ['warnings', 'absent'].includes(name) ? 0 : value);
  if (type.includes('json'))
    return { ...found, body: JSON.stringify({ ...JSON.parse(text.replaceAll(port, '')), warnings: 0 }, plain) };
  if (!type.includes('csv')) return { ...found, body: text.replaceAll(FILL_VALUE, ''), isFile: true };
  const rows = text.split('\n').map((line) => line.match(/(?:"[^"]*"|[^,])+|(?<=,|^)(?=,|$)/g));
  return { ...found, body: rows.map((row) => row.filter((_, i) => !/absent"?$/.test(rows[0][i]))).join('\n') };
}

const inputs = workFolder();
execFileSync(PYTHON, [script('layers'), inputs]);
const servers = [];
for (const main of [MAIN, process.env.BASELINE]) {
  const data = workFolder();
  for (const name of ['a', 'b', 'c', 'd', 'd_moved'])
    execFileSync(process.execPath, [main, 'ingest', join(inputs, `${name}.nc`), '--layer', name[0], '--data', data], {
      stdio: 'ignore',
    });
  servers.push(await serve(data, [], { main }));
}

const counts = { same: 0, 'the same error': 0, 'a file with other warnings in it': 0, different: 0 };
for (let i = 0; i < queries; i++) {
  const url = randomQuery();
  const [own, other] = await Promise.all(servers.map((server) => answerOf(server, url)));
  const isSame = own.status === other.status && own.body === other.body && `${own.headers}` === `${other.headers}`;
  if (isSame) counts[own.status === 200 ? 'same' : 'the same error']++;
  else if (own.isFile && other.isFile && own.warnings !== other.warnings) counts['a file with other warnings in it']++;
  else {
    counts.different++;
    const at = Math.max(0, [...own.body].findIndex((letter, i) => letter !== other.body[i]) - 60);
    console.log(decodeURIComponent(url.replaceAll('+', ' ')));
    for (const one of [own, other])
      console.log(' ', one.status, own.body === other.body ? one.headers : one.body.slice(at, at + 160));
  }
}
console.log(counts);
for (const server of servers) await server.stop();
process.exitCode = counts.different > 0 ? 1 : 0;
