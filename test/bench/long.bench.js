// What each scan of a long period costs, over HTTP, beside the build that BASELINE names.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { longSequence } from './inputs.js';
import { faster, inTurn, skipped, timer } from './measure.js';
import { MAIN, path, serve, workFolder } from './product.js';

const SCANS = 2880;
const timeOf = (scan) => new Date(Date.UTC(2024, 0, 1) + 300_000 * scan).toISOString();

/** Each request starts one scan later and asks of another cell, so that nothing which was computed is of use again. */
const QUERIES = [
  ['A count that nothing matches', 4, 'count', () => ({ where: 'count(x < 100) > 0' })],
  ['  of the least', 4, 'count', () => ({ where: 'min(x) < 100' })],
  ["A point's series", 3, 'series', (turn) => ({ layer: 'x', col: 130 + turn, row: 200 })],
  ["A point's series of max(x, 6h)", 5, 'series', (turn) => ({ value: 'max(x, 6h)', col: 130 + turn, row: 200 })],
  ['Statistics of the mean', undefined, 'stats', () => ({ value: 'mean(x)' })],
];

const numbersOf = ({ count, sum, series }) => [count, sum, series?.map(({ value }) => value)];

const file = longSequence(SCANS + 64);
if (!file || !process.env.BASELINE) skipped('Long periods', "python3-netcdf4, and another build's main.js in BASELINE");
else {
  const servers = [];
  for (const main of [MAIN, process.env.BASELINE]) {
    const data = workFolder();
    execFileSync(process.execPath, [main, 'ingest', file, '--layer', 'x', '--data', data], { stdio: 'ignore' });
    servers.push(await serve(data, [], { main }));
  }
  for (const [name, target, route, queryOf] of QUERIES) {
    const asks = servers.map((server) => {
      let turn = 0;
      return () => server.json(path(route, { ...queryOf(turn), from: timeOf(turn), to: timeOf(turn++ + SCANS) }));
    });
    const [own, other] = [await asks[0](), await asks[1]()];
    assert.deepEqual(numbersOf(own), numbersOf(other));
    const isSlow = name.includes('6h') || route === 'stats';
    const timers = asks.map((ask) => timer(ask, isSlow ? undefined : { runs: 3, warmUp: 1 }));
    const [ours, theirs] = await inTurn(timers, 3);
    faster(`${name}${name.startsWith(' ') ? '' : `, over ${SCANS} scans`}`, ours, 'the baseline', theirs, target);
  }
  for (const server of servers) await server.stop();
}
