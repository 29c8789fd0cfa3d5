// Watches under load: how long /healthz waits while they work off a backlog, and whether any alert is lost.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { nameAt, TIME_PATTERN, tinyTiff } from '../support/tiny-tiff.js';
import { figure, runParts, skipped } from './measure.js';
import { MAIN, serve, workFolder } from './product.js';

const STEP = 120_000;
const START = Date.UTC(2024, 0, 1);

/** BASELINE names the dist/cli/main.js of another build. */
async function eachBuild(measure) {
  await measure(MAIN, 'This build');
  if (process.env.BASELINE) await measure(process.env.BASELINE, 'BASELINE');
  else skipped('Against another build', 'its dist/cli/main.js in BASELINE');
}

/** A pipeline on a folder, with the commands of one build. */
function makePipeline(main, watches, env) {
  const root = workFolder();
  const [incoming, file, data] = ['incoming', 'bench.yaml', 'data'].map((name) => join(root, name));
  mkdirSync(incoming);
  const source = { url: incoming, timePattern: TIME_PATTERN, stillFor: '0s', poll: '100ms' };
  writeFileSync(file, JSON.stringify({ name: 'bench', source, layers: [{ name: 'a' }], watches }));
  const flags = ['--data', data, '--layer', 'a', '--time-pattern', TIME_PATTERN];
  return {
    incoming,
    start: () => serve(data, ['run', file], { main, env }),
    ingest: (folder) => execFileSync(process.execPath, [main, 'ingest', folder, ...flags], { stdio: 'ignore' }),
  };
}

/** The sum of the watches' scans with these outcomes. */
async function scans(daemon, outcomes) {
  const pattern = new RegExp(`^isoquad_watch_scans_total.*outcome="(?:${outcomes})"\\} (\\d+)`, 'gm');
  return [...(await daemon.text('/metrics')).matchAll(pattern)].reduce((sum, [, count]) => sum + Number(count), 0);
}

/** A day of two-minute scans, as MRMS gives, has been ingested while the daemon was down. */
function backlog() {
  const SCANS = 720;
  const watches = [
    { name: 'rise', where: 'a - min(a, 10m) > 1000' },
    { name: 'daily', where: 'a - prev(a, 24h) > 1000' },
  ];
  return eachBuild(async (main, name) => {
    const { incoming, start, ingest } = makePipeline(main, watches);
    // A watch begins with the scans that come after its first start.
    const first = await start();
    writeFileSync(join(incoming, nameAt(START - STEP)), tinyTiff(0));
    while ((await scans(first, 'clear')) === 0) await sleep(100);
    await first.stop();
    const files = workFolder();
    for (let scan = 0; scan < SCANS; scan++)
      writeFileSync(join(files, nameAt(START + scan * STEP)), tinyTiff(scan % 7));
    ingest(files);
    const daemon = await start();
    const began = performance.now();
    let [longest, isDone] = [0, false];
    const probing = (async () => {
      for (; !isDone; await sleep(10)) {
        const asked = performance.now();
        await daemon.read('/healthz');
        longest = Math.max(longest, performance.now() - asked);
      }
    })();
    while ((await scans(daemon, 'clear|match')) < SCANS) await sleep(250);
    isDone = true;
    await probing;
    const work = `${name}: the longest wait for /healthz while two watches work off ${SCANS} scans`;
    figure(work, longest, 'ms', main === MAIN ? 250 : undefined);
    figure('  until all are examined', (performance.now() - began) / 1000, 's');
    await daemon.stop();
  });
}

/** No block of it can be settled from its extremes. */
function noise(side) {
  const file = tinyTiff(0, side, side);
  let state = 1;
  for (let at = file.length - 2 * side * side; at < file.length; at += 2) {
    state = (state * 48271) % 2147483647;
    file.writeUInt16LE(1 + (state % 999), at);
  }
  return file;
}

/** Every watch matches. Together they need far more time than one query is allowed. */
function crowd() {
  const WATCHES = 120;
  // The terms cancel, so no bound settles a block and every cell is worked out. One cell in a thousand matches.
  const terms = Array.from({ length: 24 }, (_, k) => `a * a / (a + ${k + 1}) - a / (a + ${k + 1}) * a`).join(' + ');
  const watches = Array.from({ length: WATCHES }, (_, i) => ({
    name: `w${i}`,
    where: `a + ${terms} > ${998.5 + i / 1000}`,
  }));
  return eachBuild(async (main, name) => {
    const { incoming, start } = makePipeline(main, watches, { ISOQUAD_LIMITS_QUERY_SECONDS: '1' });
    const daemon = await start();
    await sleep(1000);
    writeFileSync(join(incoming, nameAt(START)), noise(1024));
    const began = performance.now();
    // A build that gives up on a scan would be waited for without end.
    let [alerts, last] = [0, began];
    while (alerts < WATCHES && performance.now() - last < 10_000) {
      const now = await sleep(100).then(() => scans(daemon, 'match'));
      if (now > alerts) [alerts, last] = [now, performance.now()];
    }
    figure(`${name}: alerts lost by ${WATCHES} watches with querySeconds 1`, WATCHES - alerts, 'alerts');
    figure(`  until the last, after ${await scans(daemon, 'error')} failed tries`, (last - began) / 1000, 's');
    await daemon.stop();
    if (main === MAIN) assert.equal(alerts, WATCHES);
  });
}

await runParts({ backlog, crowd });
