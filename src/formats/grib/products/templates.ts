// The product templates of section 4. Each is a row of parts, and a part is laid out alike wherever it stands.
import { notRead, REMEDIES } from '../sections/remedies.js';
import type { Section } from '../sections/section.js';

/** The octets of each part. A list has those before its items, the place of their count there, and those of an item. */
const LENGTHS = {
  species: 2,
  source: 1,
  size: 11,
  wavelength: 11,
  distribution: [7, 6, 5],
  postprocess: 5,
  process: 3,
  /** The process of an observation, which has no background process. */
  observation: 2,
  quality: 1,
  forecast: 8,
  level: 12,
  channels: [1, 0, 11],
  member: 3,
  derived: 2,
  probability: 13,
  percentile: 1,
  quantile: 4,
  area: 3,
  modelDate: 7,
  interval: [12, 7, 12],
  reference: [3, 2, 5],
} as const;

type Part = keyof typeof LENGTHS;
/** The octet at which each part of a field's template begins. */
export type Parts = Partial<Record<Part, number>>;

const PLAIN: Part[] = ['process', 'forecast', 'level'];
const SIMULATED: Part[] = ['process', 'forecast', 'channels'];

/** These come in fours: at an instant, for a member, over an interval, and for a member over an interval. */
function family(numbers: number[], first: Part[]): Record<number, Part[]> {
  const ends: Part[][] = [[], ['member'], ['interval'], ['member', 'interval']];
  return Object.fromEntries(numbers.map((number, index) => [number, [...first, ...PLAIN, ...ends[index]]]));
}

/** WMO and ecCodes order the octets of 4.47 and 4.83 differently, so those are not read. */
const TEMPLATES: Record<number, Part[] | undefined> = {
  ...family([0, 1, 8, 11], []),
  2: [...PLAIN, 'derived'],
  5: [...PLAIN, 'probability'],
  6: [...PLAIN, 'percentile'],
  7: PLAIN,
  9: [...PLAIN, 'probability', 'interval'],
  10: [...PLAIN, 'percentile', 'interval'],
  12: [...PLAIN, 'derived', 'interval'],
  15: [...PLAIN, 'area'],
  31: ['observation', 'channels'],
  32: SIMULATED,
  33: [...SIMULATED, 'member'],
  34: [...SIMULATED, 'member', 'interval'],
  35: ['observation', 'quality', 'channels'],
  ...family([40, 41, 42, 43], ['species']),
  ...family([50, 45, 46, 85], ['species', 'size']),
  ...family([48, 49], ['species', 'size', 'wavelength']),
  ...family([57, 58, 67, 68], ['species', 'distribution']),
  60: [...PLAIN, 'member', 'modelDate'],
  61: [...PLAIN, 'member', 'modelDate', 'interval'],
  ...family([70, 71, 72, 73], ['postprocess']),
  ...family([76, 77, 78, 79], ['species', 'source']),
  ...family([80, 81], ['species', 'source', 'size', 'wavelength']),
  82: ['species', 'source', 'size', ...PLAIN, 'interval'],
  84: ['species', 'source', 'size', ...PLAIN, 'member', 'interval'],
  86: [...PLAIN, 'quantile'],
  87: [...PLAIN, 'quantile', 'interval'],
  105: [...PLAIN, 'interval', 'reference'],
  106: [...PLAIN, 'interval', 'member', 'reference'],
  107: [...PLAIN, 'interval', 'derived', 'reference'],
  112: [...PLAIN, 'interval', 'probability', 'reference'],
};

export function partsOf(product: Section): Parts {
  const number = product.unsigned(8, 2);
  const template = TEMPLATES[number];
  if (!template) throw notRead(`is GRIB2 with product template 4.${number}`, REMEDIES.plainTemplate);
  const parts: Parts = {};
  let at = 12;
  for (const part of template) {
    const length = LENGTHS[part];
    parts[part] = at;
    at += typeof length === 'number' ? length : length[0] + product.unsigned(at + length[1]) * length[2];
  }
  return parts;
}
