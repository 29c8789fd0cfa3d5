import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import picomatch from 'picomatch';
import type { Handled, Ledger } from '../catalog/ledger.js';
import { timeReader, UrlTemplate } from '../config/time-template.js';
import { isKind } from '../errors/errors.js';
import { dueRules } from './queue/due-rules.js';
import type { Job } from './queue/job.js';
import type { Feed } from './rules/feed.js';
import { type LayerRule, recipeOf } from './rules/layer-rule.js';
import type { Source, SourceObject } from './sources/source.js';

/** Passed over when there is no `match`: unfinished downloads, the files that lie beside rasters, and our own. */
const NOT_A_RASTER =
  /(^|[\\/])(\.[^\\/]*|_SUCCESS|README|LICENSE)$|(~|\.(tmp|temp|part|partial|filepart|crdownload|xml|ovr|msk|aux|tfw|tiff?w|wld|prj|idx|md5|sha1|sha256|json|txt|md|log|ya?ml|bmmq|db|db-wal|db-shm))$/i;
const goesTime = timeReader('_s{year}{doy}{hour}{minute}{second}');

/** Turns the objects of one feed into the jobs that are still to be done. */
export class Discovery {
  readonly template: UrlTemplate;
  private readonly feed: Feed;
  private readonly source: Source;
  private readonly ledger: Ledger;
  private readonly accepts: (uri: string) => boolean;
  private readonly rules: { rule: LayerRule; recipe: string; accepts?: (uri: string) => boolean }[];
  private readonly patternTime?: (uri: string) => number | undefined;

  constructor(feed: Feed, source: Source, ledger: Ledger) {
    this.feed = feed;
    this.source = source;
    this.ledger = ledger;
    this.template = new UrlTemplate(feed.url);
    this.accepts = feed.match ? matcher(feed.match) : (uri) => !NOT_A_RASTER.test(uri);
    this.rules = feed.rules.map((rule) => ({
      rule,
      recipe: recipeOf(rule),
      accepts: rule.match && matcher(rule.match),
    }));
    const { timePattern } = feed.rules[0];
    this.patternTime = timePattern ? timeReader(timePattern) : undefined;
  }

  /** Whether an object belongs to the feed. */
  wants(uri: string): boolean {
    return this.template.covers(uri) && this.accepts(uri);
  }

  /** The time that an object's name gives. */
  timeOf(uri: string): number | undefined {
    return this.patternTime?.(uri) ?? goesTime(uri);
  }

  /** The feed's objects under one of its prefixes, a page at a time. `lister` may give only those that have changed. */
  async *list(
    prefix: string,
    signal?: AbortSignal,
    lister: Pick<Source, 'list'> = this.source,
  ): AsyncGenerator<SourceObject[]> {
    try {
      for await (const page of lister.list(prefix, signal)) yield page.filter(({ uri }) => this.accepts(uri));
    } catch (error) {
      // A period has no folder until its first file. A missing root is another matter: a disk may be unmounted.
      if (!isKind(error, 'not-found') || !this.template.timed || !this.source.isLocal) throw error;
      if (!(await stat(dirname(`${this.template.root}x`)).catch(() => undefined))) throw error;
    }
  }

  /** The recipes of the rules that apply to an object. */
  recipesFor(uri: string): string[] {
    return this.rulesFor(uri).map(({ recipe }) => recipe);
  }

  /** A job for each object on which some rule has work to do. `rivals` are as in `Asked`. */
  async jobs(objects: SourceObject[], seen: number, rivals?: ReadonlySet<string>): Promise<Job[]> {
    const { pipeline, access, priority, maxAgeMs, maxBytes, force } = this.feed;
    const records = new Map<string, Handled>(objects.map(({ uri }) => [uri, { outcomes: [], failures: [] }]));
    const { outcomes, failures } = await this.ledger.handled(pipeline, [...records.keys()]);
    for (const outcome of outcomes) records.get(outcome.uri)?.outcomes.push(outcome);
    for (const failure of failures) records.get(failure.uri)?.failures.push(failure);
    return objects.flatMap((object) => {
      const { uri, modified } = object;
      const recipes = new Map(this.rulesFor(uri).map(({ rule, recipe }) => [rule, recipe]));
      const scanTime = this.timeOf(uri) ?? modified;
      const job = {
        pipeline,
        object,
        access,
        rules: [...recipes.keys()],
        priority,
        scanTime,
        seen,
        maxAgeMs,
        maxBytes,
        force,
      };
      const asked = { recipes: new Set(recipes.values()), rivals };
      const rules = dueRules(job, records.get(uri) as Handled, asked, (rule) => recipes.get(rule) as string);
      return rules.length > 0 ? { ...job, rules } : [];
    });
  }

  private rulesFor(uri: string): { rule: LayerRule; recipe: string }[] {
    return this.rules.filter(({ accepts }) => accepts?.(uri) ?? true);
  }
}

/** A glob is held against as many of the last parts of a path as it has itself. */
function matcher(globs: string[]): (uri: string) => boolean {
  const tests = globs.map((glob) => {
    const matches = picomatch(glob, { dot: true });
    const depth = glob.includes('**') ? Infinity : glob.split('/').length;
    return (parts: string[]): boolean =>
      depth < Infinity
        ? matches(parts.slice(-depth).join('/'))
        : parts.some((_, from) => matches(parts.slice(from).join('/')));
  });
  return (uri) => tests.some((test) => test(uri.split(/[\\/]/)));
}
