import { stat } from 'node:fs/promises';
import type { Ledger } from '../catalog/ledger.js';
import { formatTime } from '../config/time.js';
import { IsoquadError, messageOf } from '../errors/errors.js';
import { contentName } from '../formats/containers/kinds.js';
import { Discovery } from './discover.js';
import { QUEUE_CAPACITY } from './ingester.js';
import type { JobQueue } from './queue/intake.js';
import type { Job, Outcome } from './queue/job.js';
import type { Feed } from './rules/feed.js';
import { siblingFolderCheck } from './sources/sibling-folders.js';
import type { SourceObject } from './sources/source.js';

/** Someone is waiting, so a failure that may pass is given a few seconds and not for ever. */
export const BRIEF_RETRIES = { maxAttempts: 5, backoffMs: 250 };

export interface IngestOnceOptions {
  /** Scan times in `[from, to)`. A location with placeholders needs `from`. */
  from?: number;
  to?: number;
  signal?: AbortSignal;
  /** An object was found; with no job, it is done already. */
  onFound(object: SourceObject, job: Job | undefined): void;
  onOutcome(job: Job, outcome: Outcome): void;
  /** A location could not be listed, or held nothing. */
  onTrouble(location: string, reason: string): void;
}

interface Page {
  discovery: Discovery;
  page: SourceObject[];
  checkFolder(uri: string): string | undefined;
}

/** What to tell someone who asked for an object, if a removal kept its scenes out. */
function removalWarning({ object }: Job, { scenes }: Outcome): string | undefined {
  const [first, ...others] = scenes.filter(({ status }) => status === 'removed');
  if (!first) return undefined;
  const more = others.length > 0 ? ` and ${others.length} more of its scenes, which were` : ', which was';
  const fault = `${object.uri} was passed over for ${first.layer} at ${formatTime(first.time)}${more} removed.`;
  return `${fault} Add --force to bring ${others.length > 0 ? 'them' : 'it'} back.`;
}

/** Indexes what files, folders and prefixes hold now, and returns when each object has an outcome. */
export async function ingestOnce(
  ingester: JobQueue,
  ledger: Ledger,
  feeds: Feed[],
  options: IngestOnceOptions,
): Promise<void> {
  const { signal, onFound, onOutcome, onTrouble } = options;
  const seen = Date.now();
  const pending = new Map<string, Promise<void>>();
  const offer = async ({ discovery, page, checkFolder }: Page, rivals?: Set<string>): Promise<void> => {
    const fresh = page.filter(({ uri }) => !pending.has(uri));
    const jobs = new Map((await discovery.jobs(fresh, seen, rivals)).map((job) => [job.object, job]));
    for (const object of fresh) onFound(object, jobs.get(object));
    for (const [{ uri }, job] of jobs) {
      const settle = (outcome: Outcome): void => {
        pending.delete(uri);
        const warnings = [checkFolder(uri), ...outcome.warnings, removalWarning(job, outcome)];
        onOutcome(job, { ...outcome, warnings: warnings.filter((warning) => warning !== undefined) });
      };
      pending.set(uri, ingester.process(job).then(settle));
    }
    // Nothing lists these again, so the listing waits where a daemon would defer them.
    while (pending.size > QUEUE_CAPACITY / 2) await Promise.all([...pending.values()].slice(0, 1000));
  };
  // Objects that are given one time compete for it. All must be known first, or each run would pick another winner.
  const competing: Page[] = [];
  for (const feed of feeds) {
    const checkFolder = siblingFolderCheck(feed.url);
    let found = 0;
    try {
      for await (const listed of pagesOf(ingester, ledger, feed, options)) {
        found += listed.page.length;
        if (feed.rules[0].time === undefined) await offer({ ...listed, checkFolder });
        else competing.push({ ...listed, checkFolder });
      }
      if (found === 0)
        onTrouble(feed.url, `${feed.url} holds nothing to index. Check the location, --match, --from and --to.`);
    } catch (error) {
      if (signal?.aborted) break;
      onTrouble(feed.url, messageOf(error));
    }
  }
  const rivals = new Set(competing.flatMap(({ page }) => page.map(({ uri }) => uri)));
  for (const listed of competing) {
    await offer(listed, rivals).catch((error) => onTrouble(listed.page[0].uri, messageOf(error)));
  }
  await Promise.all(pending.values());
}

async function* pagesOf(
  { sources }: JobQueue,
  ledger: Ledger,
  feed: Feed,
  options: IngestOnceOptions,
): AsyncGenerator<{ discovery: Discovery; page: SourceObject[] }> {
  const { from = -Infinity, to = Infinity, signal } = options;
  const source = await sources.of(feed.url, feed.access, feed.secretUrl);
  const discovery = new Discovery(feed, source, ledger);
  const period = (options.from ?? options.to) === undefined ? undefined : { from: options.from, to: options.to };
  // The members of a ZIP archive are picked once it is open. An object that is given alone may be one by any name.
  const ofMembers = new Discovery({ ...feed, rules: feed.rules.map((rule) => ({ ...rule, period })) }, source, ledger);
  const isZip = ({ uri }: SourceObject): boolean => period !== undefined && /\.zip$/i.test(contentName(uri));
  const { timed } = discovery.template;
  if (!timed) {
    // S3 may refuse to say that a key is missing, and still list it as a prefix.
    const object = await source.find(feed.url, signal).catch((error) => {
      if (!(error instanceof IsoquadError && error.code === 's3-denied')) throw error;
    });
    if (object) return yield { discovery: ofMembers, page: [object] };
    if (source.isLocal && !(await stat(feed.url).catch(() => undefined))?.isDirectory()) {
      throw new IsoquadError('not-found', 'no-source', `${feed.url} is not a file or a folder. Check the path.`);
    }
  }
  const inRange = (object: SourceObject): boolean => {
    const { uri, modified } = object;
    // Where the name has no time, the period of its prefix is a better guess than the time of its upload.
    const time = discovery.timeOf(uri) ?? (timed || isZip(object) ? from : modified);
    return time >= from && time < to;
  };
  for (const prefix of discovery.template.prefixes(from, Math.min(to, Date.now() + 1))) {
    for await (const listed of discovery.list(prefix, signal)) {
      const page = listed.filter(inRange);
      yield { discovery, page: page.filter((object) => !isZip(object)) };
      if (page.some(isZip)) yield { discovery: ofMembers, page: page.filter(isZip) };
    }
  }
}
