// The driver takes every sslmode for verify-full. This gives each the meaning that it has for psql.
import { accessSync, constants, existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { IsoquadError } from '../../errors/errors.js';

/** The driver's error when a server has no TLS. */
export const NO_TLS = 'The server does not support SSL connections';

/** The last is the driver's own. */
const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];
const FILES = ['sslrootcert', 'sslcert', 'sslkey'];

function refusal(fault: string): IsoquadError {
  return new IsoquadError('usage', 'bad-setting', `The URL of --catalog is not usable: ${fault}`);
}

/** The URL to give the driver, and, where the mode allows it, the one for a server that has no TLS. */
export function withLibpqTls(url: string): { connectionString: string; withoutTls?: string } {
  const address = url.split('?')[0];
  const given = new URLSearchParams(url.slice(address.length));
  for (const name of ['sslmode', ...FILES]) {
    const value = process.env[`PG${name.toUpperCase()}`];
    if (value && !given.has(name)) given.set(name, value);
  }
  const inMode = (sslmode: string): string => {
    const query = new URLSearchParams({ ...Object.fromEntries(given), sslmode });
    if (sslmode !== 'no-verify') query.set('uselibpqcompat', 'true');
    return `${address}?${query}`;
  };
  if (given.get('sslrootcert') === 'system') {
    given.delete('sslrootcert');
    given.set('sslmode', 'verify-full');
  } else if (!given.has('sslrootcert')) {
    const usual = join(homedir(), '.postgresql', 'root.crt');
    if (existsSync(usual)) given.set('sslrootcert', usual);
  }
  const mode = given.get('sslmode');
  if (mode === null) return { connectionString: url };
  if (!MODES.includes(mode)) throw refusal(`its sslmode must be one of ${MODES.slice(0, -1).join(', ')}.`);
  for (const name of FILES.filter((one) => given.has(one))) {
    try {
      if (mode === 'disable') given.delete(name);
      else accessSync(given.get(name) as string, constants.R_OK);
    } catch (error) {
      throw refusal(
        `the file of its ${name} cannot be read (${(error as NodeJS.ErrnoException).code}). Check the path.`,
      );
    }
  }
  if (mode === 'allow' || mode === 'prefer')
    return { connectionString: inMode('prefer'), withoutTls: inMode('disable') };
  // Anyone can get a certificate from a public authority, so with those the host's name is checked too.
  return { connectionString: inMode(mode === 'verify-ca' && !given.has('sslrootcert') ? 'verify-full' : mode) };
}

/** What to do about a failure to connect, if it is one of TLS. */
export function tlsRemedy(fault: string): string | undefined {
  if (fault === NO_TLS) return 'Turn TLS on in the server, or give sslmode=prefer in --catalog.';
  if (/no encryption|SSL off/.test(fault)) return 'If the server takes only TLS, add ?sslmode=require to --catalog.';
  if (fault === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return 'Its certificate is for another name. Use that name, or sslmode=verify-ca with sslrootcert=FILE.';
  if (!/CERT|UNABLE_TO_VERIFY/.test(fault)) return undefined;
  return "Its certificate is not trusted. Add sslrootcert=FILE to --catalog, with the certificate of the server's authority.";
}
