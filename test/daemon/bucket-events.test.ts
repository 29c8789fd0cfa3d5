import { expect, it } from 'vitest';
import { BucketEvents, createdObjects } from '../../src/daemon/bucket-events.js';
import { makeQueue } from '../support/aws.js';
import { until } from '../support/processes.js';

const eventBridge = (type, key) =>
  JSON.stringify({ 'detail-type': type, source: 'aws.s3', detail: { bucket: { name: 'scans' }, object: { key } } });

/** Reads a queue of these messages until it is empty. */
async function take(...bodies) {
  const [queue, offered, errors] = [await makeQueue(), [], []];
  for (const body of bodies) await queue.send(body);
  const offer = async (...given) => void offered.push(given);
  const events = new BucketEvents(queue.url, 'us-east-1', offer, ({ message }) => errors.push(message));
  await events.receive(new AbortController().signal);
  await until(async () => (await queue.size()).all === 0);
  await events.close();
  return { offered, errors };
}

it("reads EventBridge's events, plain or wrapped by SNS", async () => {
  const { offered, errors } = await take(
    eventBridge('Object Created', 'in/a.nc'),
    JSON.stringify({ Type: 'Notification', Message: eventBridge('Object Created', 'in/b.nc') }),
    eventBridge('Object Restore Completed', 'in/c.nc'),
    eventBridge('Object Restore Initiated', 'in/d.nc'),
    eventBridge('Object Deleted', 'in/e.nc'),
  );
  expect(offered.sort()).toEqual([
    ['s3://scans/in/a.nc', false],
    ['s3://scans/in/b.nc', false],
    ['s3://scans/in/c.nc', true],
  ]);
  expect(errors).toEqual([]);
});

it("finds EventBridge's object whether its key is encoded or not", () => {
  const found = (key) => createdObjects(eventBridge('Object Created', key));
  expect(found('a+b%3D1.nc')).toEqual(['s3://scans/a+b%3D1.nc', 's3://scans/a b=1.nc']);
  expect(found('100%.nc')).toEqual(['s3://scans/100%.nc']);
});

it('warns of each message of an unknown shape, by its members and not their values', async () => {
  const { offered, errors } = await take(
    '{"Records":[{"eventSource":"aws:dynamodb"}]}',
    '{"Records":[]}',
    '{"source":"aws.s3","detail-type":"AWS API Call via CloudTrail","detail":{"Token":"hunter2"}}',
  );
  expect(offered).toEqual([]);
  expect(errors.map((message) => /no bucket event.* members (.*?)\./.exec(message)?.[1]).sort()).toEqual([
    'Records',
    'Records, eventSource',
    'source, detail-type, detail, Token',
  ]);
  expect(errors.join()).not.toContain('hunter2');
});
