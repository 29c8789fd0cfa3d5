import { IsoquadError } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';

const AXES = {
  longitude: /^(decimal|station|site)?(lon|long|lng|longitude|longitud|länge)(dd|deg|degrees|e|wgs84)?$/,
  latitude: /^(decimal|station|site)?(lat|latitude|latitud|breite)(dd|deg|degrees|n|wgs84)?$/,
  x: /^(utm|point|coord|coords)?(x|east|easting)(m|coord|coordinate|utm)?$/,
  y: /^(utm|point|coord|coords)?(y|north|northing)(m|coord|coordinate|utm)?$/,
};
const LABEL = /^((station|site|object|f)?(id|no|nr|number|code|name)|station|site|index|row|unnamed0|year|date|time|)$/;

/** A name without its case, spacing and punctuation. */
function folded(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

const withoutUnits = (name: string): string => folded(name.replace(/[([].*[)\]]\s*$/, ''));
const indexesOf = (names: string[], test: (name: string) => boolean): number[] =>
  names.flatMap((name, index) => (test(name) ? [index] : []));

export function isAxis(name: string, axis: keyof typeof AXES): boolean {
  return AXES[axis].test(withoutUnits(name));
}

export function isDateColumn(name: string): boolean {
  return /^(obs|observation|valid)?(date|time|datetime|timestamp|day|month|year|valid|datum|fecha)(utc)?$/.test(
    withoutUnits(name),
  );
}

function listed(names: string[]): string {
  const shown = names.slice(0, 30).map((name) => JSON.stringify(name.slice(0, 40)));
  return shown.join(', ') + (names.length > 30 ? ' and more' : '');
}

/** The columns that a user's name may mean: spelled the same, or else nearly, or else by number from 1. */
function columnsNamed(names: string[], wanted: string): number[] {
  const key = folded(wanted);
  const tests = [
    (name: string) => name === wanted,
    (name: string) => key !== '' && folded(name) === key,
    (name: string) => key !== '' && withoutUnits(name) === key,
  ];
  const named = tests.map((test) => indexesOf(names, test)).find((indexes) => indexes.length > 0);
  return named ?? (/^[1-9]\d*$/.test(wanted) && Number(wanted) <= names.length ? [Number(wanted) - 1] : []);
}

/** The candidates for x and for y. Of a table with both kinds, degrees are taken unless the CRS is projected. */
export function axisColumns(
  names: string[],
  x: string | undefined,
  y: string | undefined,
  projected: boolean,
): number[][] {
  const kinds = [['longitude', 'latitude'] as const, ['x', 'y'] as const];
  if (projected) kinds.reverse();
  const pairs = kinds.map((axes) =>
    [x, y].map((given, i) => (given ? columnsNamed(names, given) : indexesOf(names, (name) => isAxis(name, axes[i])))),
  );
  return pairs.find((pair) => pair.every((indexes) => indexes.length > 0)) ?? pairs[0];
}

function badColumn(file: string, problem: string): IsoquadError {
  return new IsoquadError('usage', 'bad-column', `${file}: ${problem}`);
}

/** The one candidate, or an error that says how to choose. */
export function onlyColumn(file: string, names: string[], candidates: number[], flag: string, wanted?: string): number {
  if (candidates.length === 1) return candidates[0];
  if (candidates.length > 1) {
    const choices = listed(candidates.map((index) => names[index]));
    throw badColumn(file, `${flag} could be any of the columns ${choices}. Give one, by name or by number from 1.`);
  }
  const problem = wanted
    ? `there is no column "${wanted}" for ${flag}.${suggestion(wanted, names)}`
    : `no column is recognisable as ${flag.slice(2)}. Name it with ${flag}.`;
  throw badColumn(file, `${problem} The columns are ${listed(names) || 'none'}.`);
}

export function namedColumn(file: string, names: string[], flag: string, wanted: string): number {
  return onlyColumn(file, names, columnsNamed(names, wanted), flag, wanted);
}

/** The column asked for; else one called "value"; else the only spare numeric one that is not a label. */
export function valueColumn(file: string, names: string[], spare: number[], wanted: string | undefined): number {
  if (wanted) return namedColumn(file, names, '--value', wanted);
  const called = columnsNamed(names, 'value');
  const measured = spare.filter((index) => !LABEL.test(folded(names[index])));
  return onlyColumn(file, names, called.length > 0 ? called : measured, '--value');
}
