import { type Entry, parseSize } from '../../config/entry.js';
import { readS3Access, S3_ACCESS_KEYS } from '../../config/s3-access.js';
import { isS3Url } from '../../config/s3-address.js';
import { UrlTemplate } from '../../config/time-template.js';
import { readYamlFile } from '../../config/yaml-file.js';
import { IsoquadError, isKind } from '../../errors/errors.js';
import type { Feed } from './feed.js';
import { readGridRule, TABLE_GLOBS } from './grid-rule.js';
import { fingerprint, type LayerRule, RULE_KEYS, type RuleEntries, readLayerRule } from './layer-rule.js';

/** A pipeline file, checked and with its defaults filled in. */
export interface Pipeline extends Feed {
  /** The URL of a queue of bucket events. */
  sqs?: string;
  pollMs: number;
  /** A file that has not been written to for this long is taken to be whole. */
  stillMs?: number;
  /** How late an object may arrive in the period of a templated URL. */
  lookbackMs: number;
  /** As written; the daemon reads them, since they are queries. */
  watches?: Entry;
}

const SOURCE_KEYS = ['url', 'match', ...S3_ACCESS_KEYS, 'sqs', 'poll', 'stillFor', 'lookback', 'timePattern'] as const;
const HOUR = 3_600_000;

/** Throws one error that has a line for each faulty file. */
export async function loadPipelines(files: string[], env: NodeJS.ProcessEnv = process.env): Promise<Pipeline[]> {
  const pipelines: Pipeline[] = [];
  const faults: string[] = [];
  for (const file of files) {
    try {
      pipelines.push(readPipeline(await readYamlFile(file, env), pipelines));
    } catch (error) {
      if (!isKind(error, 'usage')) throw error;
      faults.push(error.message);
    }
  }
  if (faults.length > 0) throw new IsoquadError('usage', 'bad-pipeline', faults.join('\n'));
  return pipelines;
}

function readPipeline(file: Entry, others: Pipeline[]): Pipeline {
  const top = file.map(['name', 'source', 'layers', 'grid', 'priority', 'retention', 'watches', 'mosaic', 'bbox']);
  const name = top.name ?? file.fail('has no name. Add a line such as "name: goes-east".');
  const section =
    top.source ?? file.fail('has no source. Add "source:" and under it "url:", a folder or an s3:// prefix.');
  const source = section.map(SOURCE_KEYS);
  const location = source.url ?? section.fail('has no url. Add "url:", a folder or an s3:// prefix.');
  const url = location.location();
  location.check(() => new UrlTemplate(url));
  if (!isS3Url(url)) {
    for (const entry of [...S3_ACCESS_KEYS.map((key) => source[key]), source.sqs]) {
      entry?.fail('is only for s3:// sources. Remove it.', true);
    }
  } else source.stillFor?.fail('is only for folders, since an object in S3 appears whole. Remove it.', true);
  const pipeline = name.matching(/^[A-Za-z0-9][\w.-]{0,63}$/, 'a name of letters, digits, - and _');
  if (others.some((other) => other.pipeline === pipeline))
    name.fail('is that of another pipeline too. Give each its own.');
  if (top.grid) top.mosaic?.fail('cannot go with "grid". Remove it.', true);
  const sqs = source.sqs?.httpUrl();
  if (sqs && others.some((other) => other.sqs === sqs)) {
    source.sqs?.fail("is another pipeline's queue too, and each would take the other's events. Give each its own.");
  }
  const shared = { timePattern: source.timePattern, mosaic: top.mosaic, bbox: top.bbox };
  return {
    pipeline,
    url,
    access: readS3Access(source),
    match: source.match?.list().map((glob) => glob.text()) ?? (top.grid && TABLE_GLOBS),
    sqs,
    pollMs: source.poll?.duration(50, 24 * HOUR) ?? (sqs ? 300_000 : isS3Url(url) ? 10_000 : 1000),
    stillMs: source.stillFor?.duration(0, 24 * HOUR),
    lookbackMs: source.lookback?.duration(0, 24 * 366 * HOUR) ?? 2 * HOUR,
    rules: top.grid ? [readGridRule(top.grid, top.layers, shared)] : readRules(top.layers, shared),
    priority: top.priority?.number() ?? 0,
    watches: top.watches,
    ...readRetention(top.retention),
  };
}

/** `shared` holds what the pipeline says for every rule that does not say otherwise. */
function readRules(layers: Entry | undefined, shared: RuleEntries): LayerRule[] {
  const entries = layers?.list() ?? [];
  if (entries.length === 0) return [readLayerRule(shared)];
  const taken = new Set<string>();
  return entries.map((entry) => {
    const rule = readLayerRule({ ...shared, ...entry.map(RULE_KEYS) });
    const place = fingerprint([rule.match, rule.name ?? [rule.read.variable, rule.read.band, rule.read.level]]);
    if (taken.has(place)) entry.fail('makes the same layer as an earlier entry. Give it a name of its own.');
    taken.add(place);
    return rule;
  });
}

function readRetention(retention: Entry | undefined): { maxAgeMs?: number; maxBytes?: number } {
  if (!retention) return {};
  if (!retention.isMap) {
    return parseSize(retention.text()) ? { maxBytes: retention.size() } : { maxAgeMs: retention.duration(1) };
  }
  const { age, size } = retention.map(['age', 'size']);
  return { maxAgeMs: age?.duration(1), maxBytes: size?.size() };
}
