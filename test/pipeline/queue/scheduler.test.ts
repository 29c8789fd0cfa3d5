import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Backlog } from '../../../src/pipeline/queue/backlog.js';
import { Scheduler } from '../../../src/pipeline/queue/scheduler.js';
import { Task } from '../../../src/pipeline/queue/task.js';
import { Stage } from '../../../src/pipeline/stages/stage.js';
import { until } from '../../support/processes.js';

const job = (uri, scanTime, seen = 0, priority = 0) => ({ object: { uri }, scanTime, seen, priority });
const range = (length) => Array.from({ length }, (_, at) => at);

/** A scheduler whose attempts end when the test says. */
function harness(schedule = {}) {
  const [started, settled] = [[], []];
  const attempt = ({ job }) => ({
    task: new Task(job),
    outcome: new Promise((end) => started.push({ uri: job.object.uri, end })),
  });
  const scheduler = new Scheduler({
    width: 1,
    capacity: 5000,
    maxAttempts: Infinity,
    backoffMs: 1,
    attempt,
    ...schedule,
  }).resume();
  const offer = (job) =>
    scheduler.write({ job, attempts: 0, crashes: 0, settle: ({ status }) => settled.push([job.object.uri, status]) });
  const next = async (status = 'done') => {
    const count = started.length;
    started.at(-1)?.end({ status, scenes: [], warnings: [] });
    return (await until(() => started[count])).uri;
  };
  return { scheduler, started, settled, offer, next };
}

it('serves a new scan next, behind 1,000 waiting files', async () => {
  const { offer, next } = harness();
  for (const at of range(1003)) offer(job(`old${at}`, at));
  expect([await next(), await next(), await next()]).toEqual(['old1002', 'old1001', 'old1000']);
  offer(job('new', 5000, 1));
  expect([await next(), await next()]).toEqual(['new', 'old999']);
});

it('serves by priority before age', () => {
  const backlog = new Backlog();
  for (const item of [job('low new', 9), job('high old', 1, 0, 5), job('high new', 2, 0, 5)])
    backlog.add({ job: item });
  expect(range(4).map(() => backlog.take()?.job.object.uri)).toEqual(['high new', 'high old', 'low new', undefined]);
});

it('gives the backlog one turn in eight under an endless stream of urgent scans', () => {
  const backlog = new Backlog();
  for (const at of range(100)) backlog.add({ job: job(`old${at}`, at) });
  const taken = range(800).map((at) => {
    backlog.add({ job: job(`new${at}`, 1000 + at, 1 + at, 10) });
    return backlog.take().job.object.uri;
  });
  expect(taken.filter((uri) => uri.startsWith('old'))).toHaveLength(100);
  expect(new Set(taken).size).toBe(800);
});

it('holds no more than its capacity, and defers the least urgent', async () => {
  const { scheduler, settled, offer, next } = harness({ capacity: 100 });
  for (const at of range(1000)) offer(job(`${at}`, (at * 377) % 1000));
  expect(scheduler.waiting).toBeLessThanOrEqual(100);
  expect(settled.filter(([, status]) => status === 'deferred')).toHaveLength(1000 - scheduler.waiting);
  expect((Number(await next()) * 377) % 1000).toBe(999);
});

it('tries again after a failure, as often as it may', async () => {
  const { started, settled, offer, next } = harness({ maxAttempts: 3 });
  offer(job('a', 0));
  expect([await next(), await next('failed'), await next('failed')]).toEqual(['a', 'a', 'a']);
  started[2].end({ status: 'failed', scenes: [], warnings: [] });
  await until(() => settled.length);
  expect(settled).toEqual([['a', 'failed']]);
});

it('drains: the job under way ends, and those that wait are deferred', async () => {
  const { scheduler, started, settled, offer, next } = harness();
  for (const at of range(2)) offer(job(`${at}`, at));
  await next();
  scheduler.end();
  await until(() => settled.length);
  expect(scheduler.readableEnded).toBe(false);
  started[0].end({ status: 'done' });
  await until(() => scheduler.readableEnded);
  expect(settled).toEqual([
    ['0', 'deferred'],
    ['1', 'done'],
  ]);
});

it('holds a fast stage back by the bytes in a slow one, and keeps an error to its task', async () => {
  const tasks = range(3).map((at) => new Task(job(`${at}`, 0)));
  const stored = [0, 0, 0];
  let [alive, most] = [0, 0];
  async function* make(task) {
    for (let tile = 0; tile < 200; tile++) {
      if (task !== tasks[1]) most = Math.max(most, ++alive);
      yield { task, tile };
    }
  }
  async function store({ task, tile }) {
    await turn();
    if (task === tasks[1] && tile === 5) throw new Error('disk full');
    if (task !== tasks[1]) alive--;
    stored[tasks.indexOf(task)]++;
  }
  await pipeline(
    Readable.from(tasks),
    new Stage(make, { width: 3 }),
    new Stage(store, { width: 100, bytes: { limit: 40, of: () => 10 } }),
  );
  await Promise.all(tasks.map(({ emptied }) => emptied));
  expect(most).toBeLessThanOrEqual(12);
  expect([stored[0], stored[1] < 20, stored[2]]).toEqual([200, true, 200]);
  expect(tasks.map(({ failure }) => failure?.error.message)).toEqual([undefined, 'disk full', undefined]);
});
