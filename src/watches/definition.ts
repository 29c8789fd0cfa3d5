import { readFileSync } from 'node:fs';
import type { Entry } from '../config/entry.js';
import type { Limits } from '../config/limits.js';
import { decodeText } from '../config/text-file.js';
import { messageOf } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import { LAYER_NAME } from '../pipeline/rules/layer-rule.js';
import type { LookBack } from '../query/language/look-back.js';
import { lookBack, needDurations } from '../query/language/look-back.js';
import { type GivenParameters, ROUTES, readParameters } from '../query/language/parameters.js';
import { readQuestion } from '../query/language/question.js';

/** A standing query, checked. */
export interface Watch {
  name: string;
  pipeline: string;
  /** Of `/v1/count`, and the further ones of `/v1/regions`. */
  selection: GivenParameters;
  grouping: GivenParameters;
  /** The stored layers that it needs, and how far back. The first sets the time of a scan. */
  needs: LookBack[];
  /** With `notify: new`, how far apart two scans may be for a region in both to be the same one. */
  maxGapMs?: number;
  format: 'json' | 'slack';
  toleranceMs: number;
  maxAgeMs?: number;
  webhook?: string;
  secret?: string;
}

const SELECTION_KEYS = [
  'layer',
  'value',
  'min',
  'max',
  'where',
  'tolerance',
  'window',
  'bbox',
  'geometry',
  'allTouched',
] as const;
const GROUPING_KEYS = ['minAreaKm2', 'minCells', 'connectivity'] as const;
const OWN_KEYS = ['name', 'webhook', 'secret', 'format', 'notify', 'maxGap', 'maxAge'] as const;
const DEFAULT_GAP_MS = 1_800_000;

/** GeoJSON written in place, or the path of a file of it. */
function readGeometry(entry: Entry): unknown {
  if (entry.isMap) return entry.value;
  const path = entry.localPath();
  try {
    return JSON.parse(decodeText(readFileSync(path)));
  } catch (error) {
    return entry.fail(`cannot be read as GeoJSON: ${messageOf(error)}.`);
  }
}

function readWatch(entry: Entry, pipeline: string, limits: Limits): Watch {
  const keys = entry.map([...OWN_KEYS, ...SELECTION_KEYS, ...GROUPING_KEYS]);
  const name = keys.name ?? entry.fail('has no name. Add a line such as "name: deep-convection".');
  const { parameters } = ROUTES.regions;
  const pick = (names: readonly (keyof typeof keys)[]): GivenParameters => {
    const given: Record<string, unknown> = {};
    for (const key of names) {
      const one = keys[key];
      if (!one) continue;
      given[key] = key === 'geometry' ? readGeometry(one) : one.value;
      // One at a time, so that an error has the line of its key.
      const alone = { ...(key !== 'value' && { layer: 'any' }), [key]: given[key] };
      one.check(() => needDurations(readQuestion(readParameters(parameters, alone), limits)));
    }
    return given;
  };
  const selection = pick(SELECTION_KEYS);
  const query = readParameters(parameters, selection);
  const needs = lookBack(entry.check(() => readQuestion(query, limits)));
  const odd = needs.find(({ layer }) => !LAYER_NAME.test(layer))?.layer;
  if (odd)
    (keys.where ?? entry).fail(`names "${odd}", which no layer can be called. Layer names are in small letters.`);
  if (keys.secret && !keys.webhook)
    keys.secret.fail('is for signing a webhook, and there is none. Add webhook, or remove it.', true);
  const isNewOnly = keys.notify?.choice(['every', 'new'] as const) === 'new';
  if (!isNewOnly) keys.maxGap?.fail('is only for "notify: new". Add that, or remove it.', true);
  return {
    name: name.matching(/^[A-Za-z0-9][\w.-]{0,63}$/, 'a name of letters, digits, - and _'),
    pipeline,
    selection,
    grouping: pick(GROUPING_KEYS),
    needs,
    maxGapMs: isNewOnly ? (keys.maxGap?.duration(1) ?? DEFAULT_GAP_MS) : undefined,
    format: keys.format?.choice(['json', 'slack'] as const) ?? 'json',
    toleranceMs: query.tolerance ?? 0,
    maxAgeMs: keys.maxAge?.duration(1),
    webhook: keys.webhook?.httpUrl(),
    secret: keys.secret?.matching(/^.{16,}$/, 'at least 16 characters long'),
  };
}

export function readWatches(pipelines: readonly Pipeline[], limits: Limits): Watch[] {
  return pipelines.flatMap(({ pipeline, watches }) => {
    const names = new Set<string>();
    return (watches?.list() ?? []).map((entry) => {
      const watch = readWatch(entry, pipeline, limits);
      if (names.has(watch.name)) entry.fail('has the name of an earlier watch. Give each its own.');
      names.add(watch.name);
      return watch;
    });
  });
}

/** Its name among the watches of all pipelines. */
export function watchKey({ pipeline, name }: Watch): string {
  return `${pipeline}/${name}`;
}

/** A layer may come from elsewhere, so one that no pipeline here makes is worth only a warning. */
export function unknownLayerWarnings(watches: readonly Watch[], pipelines: readonly Pipeline[]): string[] {
  const names = pipelines.flatMap(({ rules }) => rules.flatMap(({ name }) => name ?? []));
  return watches.flatMap((watch) => {
    // Such a pipeline takes its layers' names from the files.
    const isOpen = pipelines.some(
      ({ pipeline, rules }) => pipeline === watch.pipeline && rules.some(({ name }) => !name),
    );
    return watch.needs.flatMap(({ layer }) => {
      const hint = suggestion(layer, names);
      if (names.some((name) => layer === name || layer.startsWith(`${name}_`)) || (isOpen && !hint)) return [];
      return `The watch ${watchKey(watch)} names "${layer}", which is no layer of the pipeline.${hint || ' It will wait for another to make it.'}`;
    });
  });
}
