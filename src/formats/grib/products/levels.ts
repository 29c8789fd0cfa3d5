// Code table 4.5: the surface, or the layer between two, that a field is for.
import type { Section } from '../sections/section.js';

/** Those from 200 on are NCEP's. */
const NAMED: Record<number, string | undefined> = {
  1: 'surface',
  2: 'cloud_base',
  3: 'cloud_top',
  4: 'freezing_level',
  5: 'condensation_level',
  6: 'max_wind',
  7: 'tropopause',
  8: 'top',
  10: 'atmosphere',
  101: 'msl',
  200: 'column',
  204: 'highest_freezing_level',
  211: 'boundary_cloud',
  214: 'low_cloud',
  215: 'ceiling',
  220: 'boundary_layer',
  224: 'middle_cloud',
  234: 'high_cloud',
};

/** What follows the value in a name, and what divides the value. */
const MEASURED: Record<number, [unit: string, divisor: number] | undefined> = {
  20: ['k', 1],
  100: ['hpa', 100],
  102: ['m_msl', 1],
  103: ['m', 1],
  104: ['sigma', 1],
  105: ['hybrid', 1],
  106: ['cm_deep', 0.01],
  107: ['k_theta', 1],
  108: ['hpa_agl', 100],
  160: ['m_under_sea', 1],
};

/** A number as a part of a layer's name: -2.5 is `m2p5`. */
export function numberName(value: number): string {
  return String(Number(value.toPrecision(7)))
    .replaceAll('-', 'm')
    .replace('.', 'p')
    .replace('+', '');
}

function surfaceName(type: number, values: (number | undefined)[]): string {
  const [unit, divisor] = MEASURED[type] ?? ['', 1];
  const numbers = values.flatMap((value) => (value === undefined ? [] : numberName(value / divisor))).join('_');
  return NAMED[type] ?? (unit && numbers ? numbers + unit : `level${type}${numbers && `_${numbers}`}`);
}

/** Such as `surface`, `2m`, `500hpa` or `0_3000m`, from the two surfaces that begin at an octet. */
export function levelName(product: Section, octet: number): string | undefined {
  const [first, second] = [octet, octet + 6].map((at) => ({
    type: product.unsigned(at),
    value: product.scaled(at + 1),
  }));
  if (first.type === 255) return undefined;
  if (first.type === second.type) return surfaceName(first.type, [first.value, second.value]);
  const surfaces = second.type === 255 || second.type === 0 ? [first] : [first, second];
  return surfaces.map(({ type, value }) => surfaceName(type, [value])).join('_to_');
}

/** The values that `levelName` leaves out, as of a second cloud base. Most producers give 0 or none. */
export function unnamedLevelValues(product: Section, octet: number): string[] {
  return [octet, octet + 6].flatMap((at) => {
    const value = NAMED[product.unsigned(at)] && product.scaled(at + 1);
    return value ? `at${numberName(value)}` : [];
  });
}

/** A level as a user may write it, such as `500 mb` or `2 m above ground`, in the form of `levelName`. */
export function readLevel(text: string): string {
  const plain = text
    .trim()
    .toLowerCase()
    .replace(/(?<!mb) above ground$/, '')
    .replace(/(\d) ?mb\b/, '$1hpa');
  return plain
    .replace(/(\d) (?=[a-z])/, '$1')
    .replace(/(\d)\.(\d)/g, '$1p$2')
    .replace(/[^a-z\d]+/g, '_');
}
