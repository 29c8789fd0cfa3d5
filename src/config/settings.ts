import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { type Entry, flagEntries, kebabCase, namedEntry } from './entry.js';
import { isDecodable } from './http-address.js';
import { DEFAULT_LIMITS, type Limits } from './limits.js';
import type { S3Access } from './s3-address.js';

const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];
const POSTGRES_URL = /^postgres(ql)?:\/\/[^/?#]*([/?][^#@]*)?$/;
const REDIS_URL = /^rediss?:\/\/[^/?#]+(\/\d*)?(\?[^#@]*)?$/;

export interface Settings {
  /** The absolute path of the folder that holds the embedded catalog and store. */
  data: string;
  /** An absolute path or an `s3://` URL. */
  store: string;
  storeAccess: S3Access;
  /** A `postgres://` URL, in place of the embedded catalog. It may hold a password: never print it. */
  catalog?: string;
  /** A `redis://` URL, which sends jobs to a cluster's workers. It too may hold a password. */
  queue?: string;
  /** How long the tiles of a replaced or expired scene are kept for queries under way. */
  graceMs: number;
  /** How long an S3 or HTTP request may make no progress. */
  stallMs: number;
  /** The most bytes that one gzip, bzip2 or ZIP object may unpack to. */
  unpackLimit: number;
  host: string;
  port: number;
  token?: string;
  public: boolean;
  cors: string[];
  /** Further names that a server without a token answers to. */
  allowedHosts: string[];
  /** Where people open the console, for the links in alerts. */
  consoleUrl?: string;
  workers: number;
  /** Threads that evaluate queries. With 0 the main thread does. */
  queryThreads: number;
  cacheBytes: number;
  limits: Limits;
  logLevel: (typeof LOG_LEVELS)[number];
}

type Entries = Partial<Record<string, Entry>>;

/**
 * From flags, then `ISOQUAD_*` variables, then the config file, then defaults. A setting has one name in camel case,
 * such as `storeEndpoint`, from which its flag and its variable follow.
 */
export async function loadSettings(
  flags: Record<string, unknown>,
  env: NodeJS.ProcessEnv = process.env,
  defaultPort: number = 8080,
): Promise<Settings> {
  const fromFlags = flagEntries(flags);
  const fromEnv = (name: string): Entry | undefined => {
    const variable = `ISOQUAD_${kebabCase(name).replaceAll('-', '_').toUpperCase()}`;
    return env[variable] ? namedEntry(variable, env[variable], name === 'token') : undefined;
  };
  const file = (fromFlags.config ?? fromEnv('config'))?.text();
  const fromFile = file ? configEntries(await (await import('./yaml-file.js')).readYamlFile(file, env)) : {};
  const get = (name: string): Entry | undefined => fromFlags[name] ?? fromEnv(name) ?? fromFile[name];

  const data = get('data')?.localPath() ?? resolve('data');
  const limits = { ...DEFAULT_LIMITS };
  for (const name of LIMIT_NAMES) {
    const entry = fromEnv(`limits-${name}`) ?? fromFile[name];
    if (entry) limits[name] = readLimit(name, entry);
  }
  return {
    data,
    store: get('store')?.location() ?? join(data, 'store'),
    storeAccess: { endpoint: get('storeEndpoint')?.httpUrl(), region: get('storeRegion')?.text() },
    catalog: serverUrl(get('catalog'), POSTGRES_URL, 'postgres://USER:PASSWORD@HOST:5432/DATABASE'),
    queue: serverUrl(get('queue'), REDIS_URL, 'redis://:PASSWORD@HOST:6379'),
    graceMs: get('grace')?.duration() ?? 3_600_000,
    stallMs: get('stall')?.duration(100, 3_600_000) ?? 30_000,
    unpackLimit: get('unpackLimit')?.size() ?? 8 * 2 ** 30,
    host: get('host')?.text() ?? '127.0.0.1',
    port: get('port')?.integer(0, 65535) ?? defaultPort,
    token: get('token')?.matching(/^[!-~]+$/, 'printable ASCII without spaces'),
    public: get('public')?.boolean() ?? false,
    cors: (get('cors')?.list(',') ?? []).map((origin) =>
      origin.matching(/^(\*|https?:\/\/[^/\s]+)$/, '* or an origin such as https://maps.example.org'),
    ),
    allowedHosts: (get('allowedHosts')?.list(',') ?? []).map((name) =>
      name.matching(/^(\*|[\w.-]+)$/, '* or a name without a port, such as maps.example.org'),
    ),
    consoleUrl: get('consoleUrl')?.httpUrl(),
    workers: get('workers')?.integer(1, 256) ?? Math.min(availableParallelism(), 8),
    queryThreads: get('queryThreads')?.integer(0, 64) ?? Math.min(availableParallelism(), 8),
    cacheBytes: get('cache')?.size() ?? 512 * 2 ** 20,
    limits,
    logLevel: get('logLevel')?.choice(LOG_LEVELS) ?? 'info',
  };
}

/** The value is never repeated. An `@` past the host is refused: part of a password would be taken for an address. */
function serverUrl(entry: Entry | undefined, pattern: RegExp, form: string): string | undefined {
  if (!entry) return undefined;
  const text = typeof entry.value === 'string' ? entry.value : '';
  // PostgreSQL's URLs have no host where a socket is meant.
  if (pattern.test(text) && URL.canParse(text.replace('@/', '@socket/')) && isDecodable(text)) return text;
  return entry.fail(`must be a URL such as ${form}, with any / ? # % in the password percent-encoded.`);
}

function readLimit(name: keyof Limits, entry: Entry): number {
  if (name === 'requestBytes' || name === 'queryBytes') return entry.size();
  if (name !== 'querySeconds') return entry.integer(name === 'waitingQueries' ? 0 : 1);
  return entry.number() > 0 && entry.number() <= 86_400 ? entry.number() : entry.expected('seconds, up to a day');
}

/** A config file's values, under the names of their settings. */
function configEntries(file: Entry): Entries {
  const sections = ['server', 'store', 'limits'] as const;
  const { server, store, limits, ...rest } = file.map([
    ...sections,
    'data',
    'catalog',
    'queue',
    'workers',
    'queryThreads',
    'cache',
    'grace',
    'stall',
    'unpackLimit',
    'logLevel',
  ]);
  const { url, endpoint, region } = store?.isMap
    ? store.map(['url', 'endpoint', 'region'])
    : { url: store, endpoint: undefined, region: undefined };
  return {
    ...rest,
    ...server?.map(['host', 'port', 'token', 'public', 'cors', 'allowedHosts', 'consoleUrl']),
    ...limits?.map(LIMIT_NAMES),
    store: url,
    storeEndpoint: endpoint,
    storeRegion: region,
  };
}

/** Where downloads wait to be read. The dot hides it from a folder source that holds the data folder. */
export function spoolFolder({ data }: Pick<Settings, 'data'>): string {
  return join(data, '.spool');
}
