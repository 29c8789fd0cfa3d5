import { Counter, Histogram, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { increases, mean, named, parseSamples, quantile, sum } from '../../../src/console/throughput/samples.js';
import { isOverdue, verdictOf } from '../../../src/console/throughput/verdict.js';

const samples = (...lines) => parseSamples(lines.map((line) => `isoquad_${line}`).join('\n'));

it('reads what prom-client writes, with any text in a label', async () => {
  const registers = [new Registry()];
  const pipeline = 'a"} 7\\n\n,b="';
  new Counter({ name: 'isoquad_a_total', help: 'A', labelNames: ['pipeline'], registers }).inc({ pipeline }, 3);
  const times = new Histogram({ name: 'isoquad_t', help: 'T', labelNames: ['node'], buckets: [1, 2, 4], registers });
  for (const [i, seconds] of [0.5, 1.5, 3, 9].entries()) times.observe({ node: i % 2 }, seconds);
  const read = parseSamples(await registers[0].metrics());
  expect(named(read, 'a_total')).toEqual([{ name: 'a_total', labels: { pipeline }, value: 3 }]);
  expect(mean(read, 't')).toBe(3.5);
  expect([0.125, 0.625, 0.99].map((share) => quantile(read, 't', share))).toEqual([0.5, 3, 4]);
  expect([mean(read, 'none'), quantile(read, 'none', 0.5)]).toEqual([null, null]);
});

it('sums the rise of a counter over nodes that restart, join and leave', () => {
  const before = samples('a_total{node="steady"} 100', 'a_total{node="restarted"} 500', 'a_total{node="left"} 70');
  const after = samples(
    'a_total{node="steady"} 110',
    'a_total{node="steady",new="yes"} 1',
    'a_total{node="restarted"} 4',
    'a_total{node="joined"} 9000',
  );
  expect(sum(increases(before, after), 'a_total')).toBe(15);
});

it.each([
  ['Serving only', { now: samples('stored_scenes 1') }],
  ['Keeping up', { backlog: [1, 0, 3] }],
  ['Keeping up', { backlog: [] }],
  ['Falling behind', { backlog: [2, 3, 5] }],
  ['Working through a backlog', { backlog: [9, 7, 5] }],
  ['A source is failing', { rises: samples('source_errors_total 1') }],
  ['Retrying', { now: samples('queue_jobs{state="retrying"} 1') }],
  ['Waiting for data', { overdue: 1 }],
])('says "%s"', (title, given) => {
  const usual = { now: samples('queue_jobs{state="waiting"} 5'), rises: samples(), backlog: [], overdue: 0 };
  expect(verdictOf({ ...usual, ...given }).title).toBe(title);
});

it('calls a layer overdue after three of its usual gaps', () => {
  const hourly = { earliest: '2024-01-01T00:00Z', latest: '2024-01-01T05:00Z', sceneCount: 6 };
  expect([2.9, 3.1].map((hours) => isOverdue(hourly, 3600 * hours))).toEqual([false, true]);
});
