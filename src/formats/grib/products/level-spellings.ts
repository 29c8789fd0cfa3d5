// Levels as wgrib2 prints them, and so as NOAA's .idx files and download pages list them.
import type { Section } from '../sections/section.js';

/** By code table 4.5. A `#` stands for the value. */
const LEVELS: Record<number, string | undefined> = {
  1: 'surface',
  2: 'cloud base',
  3: 'cloud top',
  4: '0C isotherm',
  5: 'level of adiabatic condensation from sfc',
  6: 'max wind',
  7: 'tropopause',
  8: 'top of atmosphere',
  9: 'sea bottom',
  10: 'entire atmosphere',
  11: 'cumulonimbus base',
  12: 'cumulonimbus top',
  14: 'level of free convection',
  15: 'convection condensation level',
  16: 'level of neutral buoyancy',
  20: '# K level',
  100: '# mb',
  101: 'mean sea level',
  102: '# m above mean sea level',
  103: '# m above ground',
  104: '# sigma level',
  105: '# hybrid level',
  106: '# m underground',
  107: '# K isentropic level',
  108: '# mb above ground',
  109: 'PV=# (Km^2/kg/s) surface',
  114: 'snow level',
  117: 'mixed layer depth',
  151: 'soil level #',
  160: '# m below sea level',
  161: '# m below water surface',
  200: 'entire atmosphere (considered as a single layer)',
  201: 'entire ocean (considered as a single layer)',
  204: 'highest tropospheric freezing level',
  ...cloudLevels(206, 'grid scale'),
  ...cloudLevels(209, 'boundary layer', true),
  ...cloudLevels(212, 'low', true),
  215: 'cloud ceiling',
  220: 'planetary boundary layer',
  ...cloudLevels(222, 'middle', true),
  ...cloudLevels(232, 'high', true),
  241: '# in sequence',
  ...cloudLevels(242, 'convective', true),
  245: 'lowest level of the wet bulb zero',
  246: 'maximum equivalent potential temperature level',
  247: 'equilibrium level',
  ...cloudLevels(248, 'shallow convective'),
  ...cloudLevels(251, 'deep convective'),
};
/** A layer between two levels of one type, where it is not spelt as the level is. */
const LAYERS: Record<number, string | undefined> = {
  104: '# sigma layer',
  105: '# hybrid layer',
  106: '# m below ground',
  107: '# K isentropic layer',
  161: '# m ocean layer',
};
const IN_PASCALS = [100, 108];

function cloudLevels(first: number, kind: string, hasLayer: boolean = false): Record<number, string> {
  const ends = ['bottom level', 'top level', ...(hasLayer ? ['layer'] : [])];
  return Object.fromEntries(ends.map((end, index) => [first + index, `${kind} cloud ${end}`]));
}

/** Leaves out what may be typed in several ways: case, spaces or underscores, and the form of numbers. */
export function plainSpelling(text: string): string {
  return text
    .toLowerCase()
    .replace(/\d+(\.\d+)?(e[+-]?\d+)?/g, (number) => String(Number(Number(number).toPrecision(6))))
    .replace(/[\s_]+/g, '');
}

/** For the two surfaces that begin at an octet, in the form of `plainSpelling`. */
export function levelSpelling(product: Section, octet: number): string | undefined {
  const [first, second] = [octet, octet + 6].map((at) => {
    const type = product.unsigned(at);
    return { type, value: String((product.scaled(at + 1) ?? 0) / (IN_PASCALS.includes(type) ? 100 : 1)) };
  });
  if (first.type === 1 && second.type === 8) return plainSpelling('atmos col');
  const layer = LAYERS[first.type] ?? LEVELS[first.type];
  if (first.type === second.type && layer?.includes('#'))
    return plainSpelling(layer.replace('#', `${first.value}-${second.value}`));
  const surfaces = second.type === 255 ? [first] : [first, second];
  const texts = surfaces.map(({ type, value }) => LEVELS[type]?.replace('#', value));
  return texts.includes(undefined) ? undefined : plainSpelling(texts.join(' - '));
}
