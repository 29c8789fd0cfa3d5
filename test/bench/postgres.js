import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { workFolder } from './product.js';

const VERSIONS = '/usr/lib/postgresql';

/** Starts Debian's PostgreSQL on a socket in a folder of its own, until the benchmark ends. Null if it is not installed. */
export function startPostgres() {
  const version =
    existsSync(VERSIONS) && readdirSync(VERSIONS).find((name) => existsSync(join(VERSIONS, name, 'bin/initdb')));
  if (!version) return null;
  const folder = workFolder();
  chmodSync(folder, 0o777);
  const asOwner = (program, ...args) => {
    // PostgreSQL refuses to run as root.
    const [command, ...rest] = [
      ...(process.getuid() === 0 ? ['runuser', '-u', 'postgres', '--'] : []),
      join(VERSIONS, version, 'bin', program),
      ...args,
    ];
    execFileSync(command, rest, { stdio: 'ignore', cwd: folder });
  };
  const data = join(folder, 'data');
  asOwner('initdb', '-D', data, '-U', 'postgres', '-A', 'trust', '--no-sync');
  asOwner(
    'pg_ctl',
    '-D',
    data,
    '-w',
    '-o',
    `-k ${folder} -c listen_addresses= -c shared_buffers=1GB -c jit=off`,
    'start',
  );
  process.prependListener('exit', () => asOwner('pg_ctl', '-D', data, '-m', 'immediate', 'stop'));
  return {
    url: `postgres://postgres@/postgres?host=${folder}`,
    psql: (input) =>
      execFileSync('psql', ['-h', folder, '-U', 'postgres', '-qtAX', '-v', 'ON_ERROR_STOP=1'], {
        input,
        encoding: 'utf8',
        maxBuffer: 2 ** 28,
      }),
  };
}
