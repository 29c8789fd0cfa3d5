import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { csv, scatter } from '../gridding/reference.js';
import { describeWith, program, service } from '../support/needs.js';
import { isoquad, launchServer, until } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { makeSite, NOON } from '../support/site.js';
import { nameAt, TIME_PATTERN, tinyTiff } from '../support/tiny-tiff.js';
import { answersOf, makeCluster } from './cluster.js';

const SERVERS = [service('TEST_REDIS_URL'), service('TEST_POSTGRES_URL')];
const textOf = async (node, path) => (await fetch(node.url + path)).text();
const valuesOf = (text, pattern) =>
  text
    .split('\n')
    .filter((line) => pattern.test(line))
    .map((line) => Number(line.split(' ').at(-1)));
const total = (text, pattern) => valuesOf(text, pattern).reduce((sum, value) => sum + value, 0);

async function siteWith(scans) {
  const site = await makeSite();
  for (let scan = 0; scan < scans; scan++) site.write(nameAt(NOON + scan * 1000), tinyTiff(scan));
  return { site, ingest: ['ingest', site.incoming, '--time-pattern', TIME_PATTERN, '--layer', 'heat', '--json'] };
}

describeWith([...SERVERS, program('promtool')], 'two run nodes, two workers and a server', () => {
  it('double nothing, and share events, watches, failures, retention and metrics', async () => {
    const [cluster, { site }] = [await makeCluster(onTestFinished), await siteWith(0)];
    const alarms = [];
    const hook = createServer((incoming, reply) => reply.end(void alarms.push(incoming.headers['webhook-id'])));
    await once(hook.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => hook.close().closeAllConnections());
    const webhook = `http://127.0.0.1:${hook.address().port}`;
    const definition = {
      source: { url: site.incoming, timePattern: TIME_PATTERN, poll: '100ms' },
      layers: [{ name: 'heat' }],
      watches: [{ name: 'hot', where: 'heat >= 300', webhook, secret: 'sixteen-letters-long' }],
    };
    const pipeline = cluster.pipelineFile(definition);
    const commands = [['serve'], ['worker'], ['worker'], ['run', pipeline], ['run', pipeline]];
    const [server, ...others] = await Promise.all(commands.map((args) => cluster.start(...args)));
    await until(() => cluster.logs().match(/Watching|Waiting for jobs/g)?.length === 4);
    for (let scan = 0; scan < 30; scan++) site.write(nameAt(NOON + scan * 1000), tinyTiff(scan));
    const source = site.write(nameAt(NOON - 1000), 'no raster');

    await until(() => alarms.length >= 30);
    let stream = '';
    for await (const chunk of (await fetch(`${server.url}/v1/events?after=0`)).body) {
      stream += Buffer.from(chunk);
      if (stream.includes('id: 60\nevent')) break;
    }
    expect([stream.match(/event: scene/g).length, stream.match(/event: match/g).length]).toEqual([30, 30]);
    const attempts = async () => (await server.get('/v1/failures')).failures[0]?.attempts;
    await until(attempts);
    expect((await server.get('/v1/failures')).failures).toMatchObject([{ source, attempts: 1 }]);
    await cluster.command('failures', '--retry');
    await until(async () => (await attempts()) === 2);

    const built = /^isoquad_stage_objects_total.*stage="build"/;
    const all = await until(async () => {
      const text = await textOf(server, '/metrics?nodes=all');
      return total(text, built) >= 30 && total(text, /^isoquad_pool_workers/) === 2 && text;
    });
    expect([total(all, built), valuesOf(all, /^isoquad_stored_scenes/)]).toEqual([30, [30]]);
    expect(new Set(all.match(/node="[^"]+"/g)).size).toBe(5);
    expect(spawnSync('promtool', ['check', 'metrics'], { input: all, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stderr: '',
    });
    const own = (await Promise.all([server, ...others].map((node) => textOf(node, '/metrics')))).join('');
    expect([total(own, built), own.includes('node="')]).toEqual([30, false]);

    await Promise.all(others.map((node) => node.stop()));
    expect(new Set((await textOf(server, '/metrics?nodes=all')).match(/node="[^"]+"/g)).size).toBe(1);
    expect([alarms.length, new Set(alarms).size, await cluster.catalog.lastEventSequence()]).toEqual([30, 30, 60]);
    cluster.pipelineFile({ ...definition, retention: '1B' });
    await Promise.all([cluster.start('run', pipeline), cluster.start('run', pipeline)]);
    await until(async () => total(await textOf(server, '/metrics?nodes=all'), /^isoquad_expired_scenes_total/) === 29);
    expect((await server.get('/v1/layers')).layers).toMatchObject([{ name: 'heat', sceneCount: 1 }]);
  });
});

describeWith(SERVERS, 'a cluster', () => {
  it('takes over the store of one machine, and builds only what is new', async () => {
    const [cluster, { site, ingest }] = [await makeCluster(onTestFinished), await siteWith(5)];
    const data = ['--data', site.settings.data];
    await isoquad([...ingest, ...data]);
    cpSync(site.settings.store, join(cluster.root, 'store'), { recursive: true });
    expect((await cluster.command('verify', '--repair')).code).toBe(0);
    const [worker, embedded] = await Promise.all([cluster.start('worker'), launchServer(['serve', ...data])]);
    expect(await answersOf(worker, 5)).toEqual(await answersOf(embedded, 5));
    await embedded.stop();

    site.write(nameAt(NOON + 5000), tinyTiff(5));
    const { code, stdout } = await cluster.command(...ingest);
    expect([code, JSON.parse(stdout).objects]).toEqual([0, { found: 6, ingested: 1, unchanged: 5, failed: 0 }]);
    expect(total(await textOf(worker, '/metrics'), /^isoquad_stage_objects_total.*stage="build"/)).toBe(1);

    const boxed = async (bbox) => JSON.parse((await cluster.command(...ingest, '--bbox', bbox)).stdout);
    expect((await boxed('-100,39.9,-99.9,40')).layers).toMatchObject([{ scenes: 6, cells: 600 }]);
    expect((await boxed('0,0,1,1')).outside).toEqual({ objects: 6, scenes: 6 });
  });

  it('grids a large job in strips and a small one locally, to the same bytes', async () => {
    const cluster = await makeCluster(onTestFinished);
    const folder = scratch();
    const table = join(folder, 'rain.csv');
    writeFileSync(table, csv(scatter(300, 1, 10, 6), 'lon,lat,rain'));
    await cluster.start('worker', '--workers', '4');
    await until(() => cluster.logs().includes('Waiting for jobs'));
    const options = { method: 'kriging', neighbors: 32, bounds: '0,0,10,6' };
    const grid = async (run, name, cellSize) => {
      const flags = Object.entries(options).flatMap(([key, value]) => [`--${key}`, `${value}`]);
      const output = join(folder, name);
      const { stdout, stderr } = await run(
        'grid',
        table,
        ...flags,
        '--cell-size',
        cellSize,
        '--output',
        output,
        '--json',
      );
      expect(stderr).toBe('');
      return { where: JSON.parse(stdout).run.where, bytes: readFileSync(output) };
    };
    const remote = await grid(cluster.command, 'remote.tif', '0.007');
    const local = await grid((...args) => isoquad(args), 'local.tif', '0.007');
    expect([remote.where, remote.bytes.equals(local.bytes)]).toEqual(['cluster', true]);
    expect((await grid(cluster.command, 'small.tif', '1')).where).toBe('inline');
    expect(
      readdirSync(join(cluster.root, 'store'), { recursive: true }).filter((name) => name.startsWith('strips/')),
    ).toEqual([]);

    // With a store that the workers cannot see, every strip fails.
    const alone = await cluster.command(
      'grid',
      table,
      '--cell-size',
      '0.005',
      '--store',
      scratch(),
      '--neighbors',
      '64',
      '--output',
      join(folder, 'alone.tif'),
    );
    expect(alone).toMatchObject({ code: 0, stderr: expect.stringContaining('is gridded here') });
  });
});

it('loads no client of a cluster without its settings', async () => {
  const { site, ingest } = await siteWith(1);
  const spy = join(site.root, 'spy.cjs');
  writeFileSync(spy, "process.on('exit', () => console.error('LOADED', Object.keys(require.cache).join(' ')));");
  const env = { NODE_OPTIONS: `--require ${spy}` };
  const data = ['--data', site.settings.data];
  const packagesOf = ({ stderr }) =>
    ['commander', 'bullmq', 'ioredis', 'pg'].filter((name) => stderr.includes(`node_modules/${name}/`));
  const table = site.write('.rain.csv', csv(scatter(9, 1, 10, 6), 'lon,lat,rain'));
  const daemon = await launchServer(['run', site.pipelineFile({ source: { url: site.incoming } }), ...data], env);
  await until(() => daemon.output.stderr.includes('Published'));
  await textOf(daemon, '/metrics?nodes=all');
  expect(packagesOf(await daemon.stop())).toEqual(['commander']);
  for (const args of [ingest, ['grid', table, '--layer', 'rain']])
    expect(packagesOf(await isoquad([...args, ...data], env))).toEqual(['commander']);
  // The spy does see them. No server has a socket in that folder.
  const catalog = `postgres://me@/none?host=${site.root}`;
  expect(packagesOf(await isoquad(['worker', '--catalog', catalog, ...data], env))).toEqual([
    'commander',
    'bullmq',
    'ioredis',
  ]);
  expect(packagesOf(await isoquad(['layers', '--catalog', catalog, ...data], env))).toEqual(['commander', 'pg']);
});

it.each([
  ['--catalog', 'mysql://me:hunter2@db.invalid/x'],
  ['--catalog', 'postgres://me:12/hunter2@db.invalid/x'],
  ['--catalog', 'postgres://me:hunter2%@db.invalid/x'],
  ['--catalog', 'postgres://me:hunter2@db.invalid:port/x'],
  ['--queue', 'redis://:1?hunter2@db.invalid'],
  ['--queue', 'redis://:hunter2#@db.invalid'],
  ['--queue', 'hunter2@db.invalid'],
  ['--qeue=redis://:hunter2@db.invalid', 'x'],
])('refuses %s %s without repeating it', async (flag, url) => {
  const { code, stderr } = await isoquad(['validate', flag, url]);
  expect([code, stderr.includes('hunter2'), stderr.includes(flag.slice(0, 6))]).toEqual([2, false, true]);
});
