import { type Entry, namedEntry } from '../../config/entry.js';
import { isHttpUrl, readHttpLocation } from '../../config/http-address.js';
import { readS3Access, S3_ACCESS_KEYS } from '../../config/s3-access.js';
import { UrlTemplate } from '../../config/time-template.js';
import type { Feed } from './feed.js';
import { RULE_KEYS, readLayerRule } from './layer-rule.js';

export const INGEST_KEYS = [
  ...RULE_KEYS.filter((key) => key !== 'name'),
  'layer',
  'time',
  'timePattern',
  'from',
  'to',
  'force',
  ...S3_ACCESS_KEYS,
] as const;

/** What `isoquad ingest` or the library is asked to index. */
export function readIngestRequest(
  locations: readonly string[],
  given: Partial<Record<(typeof INGEST_KEYS)[number], Entry>>,
): { feeds: Feed[]; from?: number; to?: number } {
  const { layer, match, from: start, to: end, force, ...entries } = given;
  const rule = readLayerRule({ ...entries, name: layer });
  const access = readS3Access(given);
  const [from, to] = [start?.time(), end?.time()];
  if (from !== undefined && to !== undefined && to <= from) end?.expected('a time after --from');
  const feeds = locations.map((location) => {
    const entry = namedEntry('A location', location);
    const { url, secretUrl } = isHttpUrl(location) ? readHttpLocation(entry) : { url: entry.location() };
    if (entry.check(() => new UrlTemplate(url)).timed && from === undefined) {
      entry.fail('with placeholders needs --from, such as --from 2025-06-01T00:00Z.');
    }
    const globs = match?.list().map((glob) => glob.text());
    return { pipeline: '', url, secretUrl, access, match: globs, rules: [rule], priority: 0, force: force?.boolean() };
  });
  return { feeds, from, to };
}
