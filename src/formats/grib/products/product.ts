// Sections 1 and 4: what a field is, who made it, and the time that it is valid for.
import { GRID_TEMPLATES } from '../sections/grid-templates.js';
import type { GribRecord } from '../sections/records.js';
import type { Section } from '../sections/section.js';
import { levelSpelling } from './level-spellings.js';
import { levelName } from './levels.js';
import { MRMS_DISCIPLINE, MRMS_USUAL_MARKS, MRMS_VOLUMES, mrmsParameter } from './mrms.js';
import { commonParameter, gridAxisOf, numberedName, type Parameter } from './parameters.js';
import { type Producer, producerOf } from './producers.js';
import { isErrorEstimate, type Words, wordsOf } from './qualifiers.js';
import { type Parts, partsOf } from './templates.js';
import { type TimeRange, type Times, timeRanges, timesOf } from './times.js';

export interface Product extends Parameter, Words, Times {
  producer: Producer;
  level: string | undefined;
  /** The level as wgrib2 spells it. */
  levelSpelling: string | undefined;
  isKnown: boolean;
  isError: boolean;
  /** Set for a vector's component along one of the grid's axes, where they are not east and north. */
  isGridRelative: boolean;
}

const [MEAN, ACCUMULATION] = [0, 1];
/** In code table 4.101, an anomaly and a climatology. The other relations are pure numbers. */
const RELATIONS_WITH_UNITS = [0, 3];
const ALONG_GRID = 0x08;

function unitsOf({ name, units }: Parameter, product: Section, parts: Parts, [range]: TimeRange[]): string | undefined {
  if (parts.probability) return '%';
  if (parts.quality || (parts.reference && !RELATIONS_WITH_UNITS.includes(product.unsigned(parts.reference + 1))))
    return undefined;
  // ECMWF's mean of its total precipitation is a rate.
  if (name === 'tp' && range?.statistic === MEAN) return 'm s-1';
  // A rate that is accumulated is an amount.
  return range?.statistic === ACCUMULATION ? units?.replace(/ s-1$/, '').replace(/^W /, 'J ') : units;
}

function hasVectorsAlongGrid(grid: Section): boolean {
  const template = GRID_TEMPLATES[grid.unsigned(13, 2)];
  return Boolean(template?.isTurned && grid.unsigned(template.flags) & ALONG_GRID);
}

export function productOf(record: GribRecord): Product {
  const { discipline, identification, product, grid } = record;
  const parts = partsOf(product);
  const [centre, category, code] = [identification.unsigned(6, 2), product.unsigned(10), product.unsigned(11)];
  const isMrms = discipline === MRMS_DISCIPLINE;
  const known = isMrms ? mrmsParameter(category, code) : commonParameter(centre, discipline, category, code);
  const numbered = numberedName(discipline, category, code);
  const parameter: Parameter = known ?? {
    name: numbered,
    layerName: numbered,
    description: `GRIB2 parameter ${discipline}.${category}.${code}`,
    marks: isMrms ? MRMS_USUAL_MARKS : undefined,
  };

  const ranges = timeRanges(record, parts);
  const times = timesOf(record, parts);
  if (parameter.seconds) times.interval ??= { from: times.time - 1000 * parameter.seconds, to: times.time };
  const { qualifiers, traits } = wordsOf(product, parts, ranges);
  const isError = isErrorEstimate(product, parts);
  const axis = hasVectorsAlongGrid(grid) ? gridAxisOf(centre, discipline, category, code) : undefined;
  const [process, background] = parts.process
    ? [product.unsigned(parts.process + 2), product.unsigned(parts.process + 1)]
    : [product.unsigned((parts.observation as number) + 1), 255];
  return {
    ...parameter,
    ...times,
    description: [parameter.description, axis, isError && 'estimated error'].filter(Boolean).join(', '),
    units: unitsOf(parameter, product, parts, ranges),
    producer: producerOf(record, process, background),
    qualifiers,
    traits: axis ? [...traits, 'gridrelative'] : traits,
    level: !parts.level || (isMrms && category !== MRMS_VOLUMES) ? undefined : levelName(product, parts.level),
    levelSpelling: parts.level ? levelSpelling(product, parts.level) : undefined,
    isKnown: known !== undefined,
    isError,
    isGridRelative: axis !== undefined,
  };
}

/** A statistic since the start of its run, with `run` in place of its length, so that a run's steps share a name. */
export function sinceRunStart(product: Product): Product | undefined {
  if (product.interval?.from !== product.issued) return undefined;
  const qualifiers = product.qualifiers.map((word) => word.replace(/^(acc|mean|max|min)\d+(h|min|s|mo)$/, '$1run'));
  return qualifiers.join() === product.qualifiers.join() ? undefined : { ...product, qualifiers };
}
