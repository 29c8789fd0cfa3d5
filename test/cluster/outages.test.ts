import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, expect, it } from 'vitest';
import { makeBucket } from '../support/aws.js';
import { describeWith, service } from '../support/needs.js';
import { isoquad, launchServer, NO_QUERY_THREADS, until } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { NOON } from '../support/site.js';
import { nameAt, TIME_PATTERN, TWO_TILES, tinyTiff } from '../support/tiny-tiff.js';
import { answersOf, makeCluster } from './cluster.js';
import { PASSWORD, serverPrograms, startPostgres, startRedis } from './servers.js';

const endpoint = process.env.TEST_S3_ENDPOINT;
const SCANS = 12;

/** Stands before the store, and holds up manifests: their writer has built its tiles, and is about to commit. */
async function manifestGate(onFinished) {
  const held = [];
  let isOpen = false;
  const server = createServer((incoming, reply) => {
    const { method, url, headers } = incoming;
    const pass = () => {
      const onward = request(endpoint, { method, path: url, headers }, (answer) =>
        answer.pipe(reply.writeHead(answer.statusCode, answer.headers)),
      );
      incoming.pipe(onward.on('error', () => reply.destroy()));
      return new Promise((resolve) => onward.once('response', resolve).once('close', resolve));
    };
    if (!isOpen && method === 'PUT' && url.includes('.json')) held.push(pass);
    else pass();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onFinished(() => server.close().closeAllConnections());
  return {
    flags: ['--store-endpoint', `http://127.0.0.1:${server.address().port}`],
    /** A worker of one thread takes three jobs. */
    full: () => until(() => held.length === 3),
    /** Resolves when the store has answered all that was held. */
    open() {
      isOpen = true;
      return Promise.all(held.splice(0).map((pass) => pass()));
    },
  };
}

let sharedPostgres;
afterAll(async () => (await sharedPostgres)?.remove());

/** One server for the file, running. The tests that stop it run alone. */
async function runningPostgres() {
  sharedPostgres ??= startPostgres();
  const postgres = await sharedPostgres;
  if (!postgres.isRunning()) await postgres.start();
  return postgres;
}

/** What one machine answers for the objects at `url`. */
async function embeddedAnswers(url) {
  const data = ['--data', join(scratch(), 'data')];
  await isoquad(['ingest', url, '--endpoint', endpoint, '--time-pattern', TIME_PATTERN, '--layer', 'heat', ...data]);
  const embedded = await launchServer(['serve', ...data], NO_QUERY_THREADS);
  return answersOf(embedded, SCANS).finally(() => embedded.stop());
}

/** Every test puts the same objects, so these depend only on how many times it has. */
const answersByRevision = [];

/** A cluster with a Redis server and a database of its own, whose first worker is held in mid-job. */
async function heldCluster(onFinished) {
  const [redis, postgres, bucket] = [await startRedis(), await runningPostgres(), await makeBucket(endpoint)];
  onFinished(() => redis.remove());
  const store = ['--store', `${bucket.url}/store`, '--store-endpoint', endpoint];
  const cluster = await makeCluster(onFinished, { queue: redis.url, postgres: postgres.url, store });
  const put = (scan, seed = scan) => bucket.put(`in/${nameAt(NOON + scan * 1000)}`, tinyTiff(seed, ...TWO_TILES));
  for (let scan = 0; scan < SCANS; scan++) await put(scan);
  // One listing only, so that nothing but the queue can bring a job back.
  const source = { url: `${bucket.url}/in/`, endpoint, timePattern: TIME_PATTERN, poll: '24h' };
  const pipeline = cluster.pipelineFile({ source, layers: [{ name: 'heat' }] });
  const gate = await manifestGate(onFinished);
  const [run, worker] = await Promise.all([cluster.start('run', pipeline), cluster.start('worker', ...gate.flags)]);
  await gate.full();

  const events = () => cluster.catalog.lastEventSequence().catch(() => 0);
  const expectAsEmbedded = async (revisions = 1) => {
    const settled = async () =>
      (await events()) >= revisions * SCANS && (await cluster.catalog.revisions.drafts()).length === 0;
    await until(settled);
    answersByRevision[revisions] ??= embeddedAnswers(source.url);
    expect(await answersOf(run, SCANS)).toEqual(await answersByRevision[revisions]);
    await cluster.stop();
    const scenes = await cluster.catalog.scenes('heat', { order: 'asc', limit: 99 });
    expect(scenes.map(({ revision }) => revision)).toEqual(Array(SCANS).fill(revisions));
    expect([await events(), await cluster.catalog.failures(9)]).toEqual([revisions * SCANS, []]);
    const { stdout } = await cluster.command('verify', '--json');
    expect(JSON.parse(stdout)).toMatchObject({ scenes: SCANS, leftovers: 0, problems: [] });
    expect(cluster.logs()).not.toContain(PASSWORD);
  };
  return { cluster, redis, postgres, gate, run, worker, pipeline, put, events, expectAsEmbedded };
}

describeWith([serverPrograms(), service('TEST_S3_ENDPOINT')], 'every scene arrives once', () => {
  it.concurrent('when a worker is killed in mid-job', async ({ onTestFinished }) => {
    const { cluster, redis, worker, expectAsEmbedded } = await heldCluster(onTestFinished);
    const client = new Redis(redis.url);
    onTestFinished(() => client.disconnect());
    const keys = await client.keys('*:objects-1:o*');
    const jobs = await Promise.all(keys.filter((key) => !key.endsWith(':lock')).map((key) => client.hget(key, 'data')));
    expect(jobs).toHaveLength(SCANS);
    expect(jobs.filter((job) => job.length > 1000 || /testsecret|hunter2/.test(job))).toEqual([]);
    // The locks' own clock shows that the jobs are free again well within 30 s, however busy this machine is.
    const locks = await Promise.all(keys.filter((key) => key.endsWith(':lock')).map((key) => client.pttl(key)));
    expect(locks.map((ms) => ms > 0 && ms <= 10_000)).toEqual([true, true, true]);
    await worker.stop('SIGKILL');
    await cluster.start('worker');
    await expectAsEmbedded();
  });

  it.concurrent('when a worker freezes past its lock, and wakes to find newer scenes', async ({ onTestFinished }) => {
    const { cluster, gate, worker, pipeline, put, events, expectAsEmbedded } = await heldCluster(onTestFinished);
    worker.child.kill('SIGSTOP');
    await cluster.start('worker');
    await until(async () => (await events()) === SCANS);
    for (let scan = 0; scan < SCANS; scan++) await put(scan, 100 + scan);
    await cluster.start('run', pipeline);
    await until(async () => (await events()) === 2 * SCANS);
    expect(await cluster.catalog.revisions.drafts()).toHaveLength(3);
    await gate.open();
    worker.child.kill('SIGCONT');
    // On a busy machine it sleeps past the deadline of its requests too, and then gives up instead of committing.
    await until(() => /Passed over|Will retry/.test(worker.output.stderr));
    await expectAsEmbedded(2);
  });

  it('when Redis restarts empty', async ({ onTestFinished }) => {
    const { redis, gate, run, expectAsEmbedded } = await heldCluster(onTestFinished);
    await redis.stop();
    await until(() => run.output.stderr.includes('The Redis queue cannot be used'));
    await redis.start();
    gate.open();
    await expectAsEmbedded();
  });

  it('when PostgreSQL restarts, and queries get 503 meanwhile', async ({ onTestFinished }) => {
    const { postgres, gate, run, worker, expectAsEmbedded } = await heldCluster(onTestFinished);
    await postgres.stop();
    gate.open();
    await until(() => worker.output.stderr.includes('Will retry'));
    for (const path of [
      '/v1/count?layer=heat',
      '/v1/layers',
      '/v1/failures',
      '/v1/events',
      '/readyz',
      '/metrics?nodes=all',
    ]) {
      const response = await fetch(run.url + path);
      expect([path, response.status]).toEqual([path, 503]);
      expect(await response.text()).not.toMatch(/hunter2|127\.0\.0\.1/);
    }
    for (const path of ['/healthz', '/metrics']) expect((await fetch(worker.url + path)).status).toBe(200);
    await postgres.start();
    await expectAsEmbedded();
  });
});

describeWith([serverPrograms()], 'without its servers', () => {
  it('a node stops cleanly, and none starts; no message has a password', async ({ onTestFinished }) => {
    const [redis, postgres] = [await startRedis(), await runningPostgres()];
    onTestFinished(() => redis.remove());
    const cluster = await makeCluster(onTestFinished, { queue: redis.url, postgres: postgres.url });
    const pipeline = cluster.pipelineFile({ source: { url: scratch() } });
    const expectRefusal = async (args, message) => {
      const { code, stderr } = await cluster.command(...args);
      expect([code, stderr.includes('hunter2'), stderr]).toEqual([1, false, expect.stringMatching(message)]);
    };
    await expectRefusal(['worker', '--queue', redis.url.replace(PASSWORD, 'hunter2-wrong')], /Redis.*WRONGPASS/);
    await expectRefusal(
      ['layers', '--catalog', postgres.url.replace(PASSWORD, 'hunter2-wrong')],
      /authentication failed/,
    );
    const nodes = [await cluster.start('run', pipeline), await cluster.start('worker')];
    await until(() => /Watching/.test(cluster.logs()) && /Waiting for jobs/.test(cluster.logs()));
    await redis.stop();
    await expectRefusal(['run', pipeline, '--port', '0'], /Redis.*ECONNREFUSED/);
    await postgres.stop();
    await expectRefusal(['serve', '--port', '0'], /PostgreSQL.*ECONNREFUSED/);
    for (const node of nodes) expect((await node.stop()).code).toBe(0);
    for (const line of cluster.logs().trim().split('\n')) expect(JSON.parse(line).msg).not.toContain(PASSWORD);
  });
});
