import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { describeWith, program } from '../support/needs.js';

const at = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const read = (path) => readFileSync(at(path), 'utf8');

it('copies and mounts only paths that exist', () => {
  const copied = [...read('ops/docker/Dockerfile').matchAll(/^COPY (?!--from)(.+) \S+$/gm)].flatMap(([, paths]) =>
    paths.split(' '),
  );
  const mounted = Object.values(parse(read('ops/docker/compose.yaml')).services)
    .flatMap(({ volumes }) => volumes.filter((volume) => volume.startsWith('.')))
    .map((volume) => `ops/docker/${volume.split(':')[0]}`);
  expect([copied.length, mounted.length]).not.toContain(0);
  expect([...copied, ...mounted].filter((path) => !existsSync(at(path)))).toEqual([]);
});

it('allows in the IAM policy exactly the AWS requests that the code makes', () => {
  const actionOf = {
    ListObjectsV2: 'ListBucket',
    HeadObject: 'GetObject',
    ChangeMessageVisibilityBatch: 'ChangeMessageVisibility',
  };
  const used = readdirSync(at('src'), { recursive: true })
    .filter((path) => path.endsWith('.ts'))
    .flatMap((path) => [...read(`src/${path}`).matchAll(/new (\w+)Command\(/g)])
    .map(([, command]) => actionOf[command] ?? command);
  const allowed = JSON.parse(read('ops/aws/iam-policy.json')).Statement.flatMap(({ Action }) => Action);
  expect(new Set(allowed.map((action) => action.split(':')[1]))).toEqual(new Set(used));
});

describeWith([program('systemd-analyze')], 'systemd', () => {
  it('finds no fault in the unit', () => {
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', at('ops/systemd/isoquad.service')], {
      encoding: 'utf8',
    });
    expect(stderr).not.toContain('isoquad.service');
    expect(status).toBe(0);
  });
});
