import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadSettings } from '../../src/config/settings.js';
import { describeWith, program } from '../support/needs.js';

const at = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const read = (path) => readFileSync(at(path), 'utf8');
const servicesOf = (name) => Object.values(parse(read(`ops/docker/${name}`), { merge: true }).services);

it('copies and mounts only paths that exist', () => {
  const copied = [...read('ops/docker/Dockerfile').matchAll(/^COPY (?!--from)(.+) \S+$/gm)].flatMap(([, paths]) =>
    paths.split(' '),
  );
  const mounted = [...servicesOf('compose.yaml'), ...servicesOf('compose.cluster.yaml')]
    .flatMap(({ volumes = [] }) => volumes.filter((volume) => volume.startsWith('.')))
    .map((volume) => `ops/docker/${volume.split(':')[0]}`);
  expect([copied.length, mounted.length]).not.toContain(0);
  expect([...copied, ...mounted].filter((path) => !existsSync(at(path)))).toEqual([]);
});

it("gives each of the cluster's nodes the same valid settings", async () => {
  const nodes = servicesOf('compose.cluster.yaml').filter(({ build }) => build);
  expect(nodes.map(({ command }) => command[0])).toEqual(['run', 'worker', 'serve']);
  for (const { environment } of nodes) {
    const env = JSON.parse(JSON.stringify(environment).replace(/\$\{[^}]+\}/g, 'secret'));
    expect(await loadSettings({}, env)).toMatchObject({
      catalog: 'postgres://isoquad:secret@postgres/isoquad',
      queue: 'redis://:secret@redis',
      store: resolve('/data/store'),
      token: 'secret',
    });
  }
});

it("has the cluster's worker listen where the image's health check asks", () => {
  const { command } = servicesOf('compose.cluster.yaml').find((service) => service.command?.[0] === 'worker');
  const dockerfile = readFileSync(new URL('../../ops/docker/Dockerfile', import.meta.url), 'utf8');
  expect(dockerfile).toMatch(/HEALTHCHECK.*ISOQUAD_PORT/);
  expect(dockerfile).toContain(`ISOQUAD_PORT=${command[command.indexOf('--port') + 1]}`);
});

it("runs CI on the image's Node and on the oldest that is allowed", () => {
  const { strategy, container } = parse(read('.github/workflows/ci.yml')).jobs.ci;
  const used = [...read('ops/docker/Dockerfile').matchAll(/^FROM node:(\d+)/gm)].map(([, major]) => Number(major));
  const oldest = Number(/\d+/.exec(JSON.parse(read('package.json')).engines.node));
  expect(strategy.matrix.node).toEqual(expect.arrayContaining([oldest, ...used]));
  expect(container.image).toContain('matrix.node');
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
