// biome-ignore-all lint/suspicious/noTemplateCurlyInString: that is how a config file names a variable
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { loadSettings } from '../../src/config/settings.js';
import { scratch } from '../support/scratch.js';

function configFile(text) {
  const path = join(scratch(), 'isoquad.yaml');
  writeFileSync(path, text);
  return path;
}

it('takes flags, then variables, then the file, then defaults', async () => {
  const config = configFile(
    'data: here\nserver: {port: 1, host: file, cors: [https://a.example]}\ncache: 2GiB\nlimits: {pageSize: 5, querySeconds: 7}\n',
  );
  const env = {
    ISOQUAD_PORT: '2',
    ISOQUAD_HOST: 'variable',
    ISOQUAD_LIMITS_PAGE_SIZE: '6',
    ISOQUAD_STORE_ENDPOINT: 'http://127.0.0.1:1',
  };
  expect(await loadSettings({ config, port: '3' }, env)).toMatchObject({
    port: 3,
    host: 'variable',
    cors: ['https://a.example'],
    cacheBytes: 2 ** 31,
    data: join(config, '../here'),
    store: join(config, '../here/store'),
    storeAccess: { endpoint: 'http://127.0.0.1:1' },
    limits: { pageSize: 6, querySeconds: 7, conditionDepth: 64 },
    public: false,
  });
});

it('ships a config file that holds the defaults', async () => {
  expect(await loadSettings({ config: resolve('config/isoquad.yaml') }, {})).toEqual(await loadSettings({}, {}));
});

it('expands variables in values, where they cannot add structure', async () => {
  const config = configFile('server:\n  host: ${HOST}\n  port: ${PORT:-9}\n  token: $${literal}\nstore: ${STORE:-}\n');
  const settings = await loadSettings({ config }, { HOST: 'a\n  public: true' });
  expect(settings).toMatchObject({
    host: 'a\n  public: true',
    port: 9,
    token: '${literal}',
    public: false,
    store: resolve('data/store'),
  });
});

it.each([
  ['server:\n  prot: 1\n', /yaml:2:3: server.prot is not a known key. Did you mean "port"/],
  ['workers: 0\n', /yaml:1:10: workers is 0. Give a whole number from 1/],
  ['cache: lots\n', /cache is "lots". Give a size/],
  ['grace: 10\n', /grace is 10. Give a duration/],
  ['data: ${UNSET}\n', /needs the environment variable UNSET/],
  ['a: 1\na: 2\n', /yaml:2:1: this is not valid YAML/],
  ['- 1\n', /the file must be a set of/],
  ['store: gs://bucket\n', /store must be a local path or s3:/],
])('says where %j is wrong', async (text, message) => {
  await expect(loadSettings({ config: configFile(text) }, {})).rejects.toMatchObject({
    kind: 'usage',
    message: expect.stringMatching(message),
  });
});

it.each([
  [{ config: 'server:\n  token: hunter2 two\n' }, {}],
  [{ config: 'server:\n  token: "hunter2\n' }, {}],
  [{ config: 'server:\n  port: ${SECRET}\n' }, { SECRET: 'hunter2' }],
  [{ store: 's3://key:hunter2@bucket/' }, {}],
  [{ storeEndpoint: 'https://key:hunter2@example.org' }, {}],
  [{}, { ISOQUAD_TOKEN: 'hunter2 two' }],
])('keeps a secret out of its refusal of %j %j', async (flags, env) => {
  const config = flags.config && configFile(flags.config);
  await expect(loadSettings({ ...flags, config }, env)).rejects.toMatchObject({
    kind: 'usage',
    message: expect.not.stringContaining('hunter2'),
  });
});
