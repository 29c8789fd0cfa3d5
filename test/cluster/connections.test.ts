import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { openCatalog } from '../../src/catalog/catalog.js';
import { describeWith, program, service } from '../support/needs.js';
import { isoquad, until } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { tinyTiff } from '../support/tiny-tiff.js';
import { makeCluster } from './cluster.js';
import { runSql, serverPrograms, startPostgres, startRedis } from './servers.js';

function privateCertificate() {
  const folder = scratch();
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost'];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject], {
    stdio: 'ignore',
  });
  return { folder, key, cert };
}

async function redis(...settings) {
  const server = await startRedis(...settings);
  onTestFinished(() => server.remove());
  const command = (...words) =>
    execFileSync('redis-cli', ['--no-auth-warning', '-u', server.url.replace('//:', '//default:'), ...words]);
  return { ...server, command };
}

describeWith(
  [serverPrograms(), service('TEST_POSTGRES_URL'), program('openssl')],
  'the connections of a cluster',
  () => {
    it('fail /readyz while Redis is read-only, and work again afterwards', async () => {
      const server = await redis();
      const cluster = await makeCluster(onTestFinished, { queue: server.url });
      const worker = await cluster.start('worker');
      // A node listens before it has connected, and does not start on a Redis that is already read-only.
      const path = join(cluster.root, 'a.tif');
      writeFileSync(path, tinyTiff(1));
      await cluster.command('ingest', path, '--layer', 'before');
      // A replica of a server that is not there, on a port that this test held a moment ago.
      const gone = await redis();
      await gone.stop();
      server.command('replicaof', '127.0.0.1', new URL(gone.url).port);
      await until(async () => /read-only/.test((await worker.get('/readyz')).detail));
      server.command('replicaof', 'no', 'one');
      await until(async () => (await worker.get('/readyz')).status === 'ready');

      // The same file under two names is two jobs.
      await Promise.all(['one', 'two'].map((layer) => cluster.command('ingest', path, '--layer', layer)));
      expect((await cluster.catalog.layers()).map(({ name }) => name)).toEqual(['before', 'one', 'two']);
    });

    it('refuse a Redis in cluster mode at once', async () => {
      const cluster = await makeCluster(onTestFinished, { queue: (await redis('--cluster-enabled', 'yes')).url });
      expect(await cluster.command('worker')).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('cluster mode'),
      });
    });

    it('send the server name to rediss://', async () => {
      const [server, { key, cert }, names] = [await redis(), privateCertificate(), new Set()];
      const front = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (socket) => {
        names.add(socket.servername);
        const onward = connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => socket.destroy());
        socket
          .on('error', () => onward.destroy())
          .pipe(onward)
          .pipe(socket);
      }).listen(0, '127.0.0.1');
      await once(front, 'listening');
      onTestFinished(() => void front.close());
      const queue = `${server.url.replace('redis:', 'rediss:').split('@')[0]}@localhost:${front.address().port}`;
      const cluster = await makeCluster(onTestFinished, { queue });
      expect((await cluster.command('worker')).stderr).toContain('NODE_EXTRA_CA_CERTS');
      process.env.NODE_EXTRA_CA_CERTS = cert;
      await cluster.start('worker').finally(() => delete process.env.NODE_EXTRA_CA_CERTS);
      await until(() => names.size > 0);
      expect(names).toEqual(new Set(['localhost']));
    });

    it('take sslmode as psql does', async () => {
      const { key, cert, folder } = privateCertificate();
      const server = await startPostgres();
      onTestFinished(() => server.remove());
      // The server reads them as its own user, from its own folder.
      chmodSync(folder, 0o755);
      chmodSync(key, 0o644);
      await runSql(
        server.url,
        `COPY (SELECT 1) TO PROGRAM 'install -m 600 ${key} server.key && cp ${cert} server.crt'`,
      );
      await runSql(server.url, 'ALTER SYSTEM SET ssl = on');
      await runSql(server.url, 'SELECT pg_reload_conf()');
      const opens = (query) =>
        openCatalog(`${server.url}?${query}`)
          .then((catalog) => catalog.close())
          .then(
            () => true,
            (error) => error.message,
          );
      await until(async () => (await opens('sslmode=require')) === true);
      expect(await opens('sslmode=verify-full')).toContain('sslrootcert');
      expect(await opens(`sslmode=verify-ca&sslrootcert=${cert}`)).toBe(true);
    });
  },
);

it('a newline in the name of a file forges no line in failures', async () => {
  const [input, data] = [scratch(), scratch()];
  writeFileSync(join(input, 'a\nforged\u001b[2J.tif'), 'no raster');
  const outputs = [await isoquad(['ingest', input, '--data', data]), await isoquad(['failures', '--data', data])];
  expect(outputs[1].stdout.trim().split('\n')).toHaveLength(2);
  expect(outputs.map(({ stdout, stderr }) => stdout + stderr).join()).not.toContain('\u001b');
});
