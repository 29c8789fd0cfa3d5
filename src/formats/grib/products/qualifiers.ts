// What sets a field apart from its plain parameter, as words for a layer's name.
import type { Section } from '../sections/section.js';
import { numberName, unnamedLevelValues } from './levels.js';
import type { Parts } from './templates.js';
import { lengthName, type TimeRange } from './times.js';

/** Code tables 4.10, 4.7 and 4.101. */
const STATISTICS = ['mean', 'acc', 'max', 'min', 'diff', 'rms', 'std'];
const DERIVED = ['ensmean', 'ensweighted', 'ensstd', 'ensnormstd', 'ensspread'];
const RELATIONS: Record<number, string | undefined> = {
  0: 'anomaly',
  1: 'stdanomaly',
  2: 'significance',
  3: 'climatology',
  20: 'efi',
  21: 'sot',
};
/** Code table 4.3. Analyses, forecasts and observations of a quantity make one series, so they have no word. */
const PLAIN_PROCESSES = [0, 1, 2, 4, 5, 8, 14, 15, 255];
const ERROR_PROCESSES = [6, 7];
const PROCESSES: Record<number, string | undefined> = {
  3: 'biascorrected',
  9: 'climatological',
  11: 'biascorrected',
  12: 'postprocessed',
  13: 'postprocessed',
  19: 'firstguess',
  20: 'increment',
};
/** Code table 4.6. Its 5 and 6 say only whether a member is perturbed, which its number shows. */
const MEMBERS = ['highrescontrol', 'control', 'negative', 'positive', 'multimodel'];
const PLAIN_MEMBERS = [5, 6, 255];
const MAX_NAMED_CHANNELS = 3;

export interface Words {
  /** Those in the default layer name, such as `acc1h` or `member3`. A released name never gains one. */
  qualifiers: string[];
  /** The rest, which only the long name has. */
  traits: string[];
}

export function isErrorEstimate(product: Section, parts: Parts): boolean {
  return product.unsigned(8, 2) === 7 || ERROR_PROCESSES.includes(processType(product, parts));
}

function processType(product: Section, { process, observation }: Parts): number {
  return product.unsigned((process ?? observation) as number);
}

/** An aerosol's sizes or wavelengths, by code table 4.91. Producers write 0 for none. */
function rangeName(product: Section, octet: number, perMetre: number, unit: string): string[] {
  const type = product.unsigned(octet);
  const values = [octet + 1, octet + 6].map((at) => perMetre * (product.scaled(at) ?? 0));
  if (type === 255 || values.every((value) => value === 0)) return [];
  const [first, second] = values.map(numberName);
  const between = `${first}to${second}`;
  const [below, above] = ['below', 'above'].map((side) => [side + first, side + second]);
  const names = [below[0], above[1], between, above[0], below[1], below[0], above[1], between, above[0], below[1]];
  return [(type === 11 ? first : (names[type] ?? between)) + unit];
}

function probabilityWords(product: Section, octet: number): Words {
  const type = product.unsigned(octet + 2);
  const [low, high] = [3, 8].map((offset) => numberName(product.scaled(octet + offset) ?? 0));
  const tests = [`below${low}`, `above${high}`, `from${low}to${high}`, `above${low}`, `below${high}`];
  return { qualifiers: [`prob_${tests[type] ?? `type${type}_${low}`}`], traits: tests[type] ? [] : [`to${high}`] };
}

/** A channel is named by its wavelength, which the file gives as waves in a metre. */
function channelWords(product: Section, octet: number): Words {
  const channels = Array.from({ length: product.unsigned(octet) }, (_, index) => {
    const at = octet + 1 + 11 * index;
    const waves = product.scaled(at + 6);
    return {
      name: waves ? `${numberName(Number((1e6 / waves).toPrecision(4)))}um` : 'channel',
      sensor: `satellite${product.unsigned(at + 2, 2)}_instrument${product.unsigned(at + 4, 2)}`,
    };
  });
  const [names, sensors] = [channels.map(({ name }) => name), [...new Set(channels.map(({ sensor }) => sensor))]];
  return names.length > MAX_NAMED_CHANNELS
    ? { qualifiers: [`${names.length}channels`], traits: [...sensors, ...names] }
    : { qualifiers: names, traits: sensors };
}

/** The numbers of a list whose count stands at an octet. */
function listedValues(product: Section, octet: number): string[] {
  return Array.from({ length: product.unsigned(octet) }, (_, index) =>
    numberName(product.scaled(octet + 1 + 5 * index) ?? 0),
  );
}

function substanceWords(product: Section, { species, source, size, wavelength, distribution }: Parts): Words {
  const [qualifiers, traits]: string[][] = [[], []];
  if (species) qualifiers.push(`species${product.unsigned(species, 2)}`);
  if (source) qualifiers.push(`source${product.unsigned(source)}`);
  // The names of template 4.48 were released without these.
  const ranges = product.unsigned(8, 2) === 48 ? traits : qualifiers;
  if (size) ranges.push(...rangeName(product, size, 1e6, 'um'));
  if (wavelength) ranges.push(...rangeName(product, wavelength, 1e9, 'nm'));
  if (distribution) {
    qualifiers.push(`mode${product.unsigned(distribution + 2, 2)}`);
    traits.push(`distribution${product.unsigned(distribution + 4, 2)}`, ...listedValues(product, distribution + 6));
  }
  return { qualifiers, traits };
}

function ensembleWords(product: Section, { member, derived, probability, percentile, quantile }: Parts): Words {
  if (probability) return probabilityWords(product, probability);
  const [qualifiers, traits]: string[][] = [[], []];
  if (member) {
    const type = product.unsigned(member);
    qualifiers.push(`member${product.unsigned(member + 1)}`);
    if (!PLAIN_MEMBERS.includes(type)) traits.push(MEMBERS[type] ?? `membertype${type}`);
  }
  if (derived) qualifiers.push(DERIVED[product.unsigned(derived)] ?? `ens${product.unsigned(derived)}`);
  if (percentile) qualifiers.push(`p${product.unsigned(percentile)}`);
  if (quantile) qualifiers.push(`q${product.unsigned(quantile + 2, 2)}of${product.unsigned(quantile, 2)}`);
  return { qualifiers, traits };
}

function statisticWords(product: Section, { area, reference }: Parts, [outer, ...inner]: TimeRange[]): Words {
  const [qualifiers, traits]: string[][] = [[], []];
  if (area) {
    qualifiers.push(`area${STATISTICS[product.unsigned(area)] ?? product.unsigned(area)}`);
    traits.push(`spatial${product.unsigned(area + 1)}_${product.unsigned(area + 2)}`);
  }
  const nameOf = ({ statistic }: TimeRange): string => STATISTICS[statistic] ?? `statistic${statistic}`;
  if (outer) qualifiers.push((STATISTICS[outer.statistic] ?? 'over') + lengthName(outer));
  if (outer && !STATISTICS[outer.statistic]) traits.push(nameOf(outer));
  traits.push(...inner.map((range) => `of_${nameOf(range)}_${lengthName(range)}`));
  if (reference) {
    const relation = product.unsigned(reference + 1);
    qualifiers.push(RELATIONS[relation] ?? `relation${relation}`, ...listedValues(product, reference + 2));
    traits.push(`reference${product.unsigned(reference)}`);
  }
  return { qualifiers, traits };
}

function processWords(product: Section, parts: Parts): Words {
  const [qualifiers, traits]: string[][] = [[], []];
  const { quality, postprocess } = parts;
  const type = processType(product, parts);
  if (quality) qualifiers.push(`quality${product.unsigned(quality)}`);
  if (postprocess) {
    qualifiers.push(`post${product.unsigned(postprocess + 4)}`);
    traits.push(`input${product.unsigned(postprocess + 2, 2)}_${product.unsigned(postprocess, 2)}`);
  }
  if (isErrorEstimate(product, parts)) qualifiers.push('error');
  else if (!PLAIN_PROCESSES.includes(type)) traits.push(PROCESSES[type] ?? `processtype${type}`);
  return { qualifiers, traits };
}

export function wordsOf(product: Section, parts: Parts, ranges: TimeRange[]): Words {
  const all = [
    substanceWords(product, parts),
    ...(parts.channels ? [channelWords(product, parts.channels)] : []),
    ensembleWords(product, parts),
    statisticWords(product, parts, ranges),
    processWords(product, parts),
  ];
  const levelValues = parts.level ? unnamedLevelValues(product, parts.level) : [];
  return {
    qualifiers: all.flatMap(({ qualifiers }) => qualifiers),
    traits: [...all.flatMap(({ traits }) => traits), ...levelValues],
  };
}
