// Numbers as a user writes them: in text, or in JSON and YAML.

const DECIMAL = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)$/i;

export function toNumber(given: unknown): number | undefined {
  if (typeof given === 'number') return Number.isNaN(given) ? undefined : given;
  if (typeof given !== 'string' || !DECIMAL.test(given.trim())) return undefined;
  return Number(given.replace(/inf(inity)?/i, 'Infinity'));
}

/** Finite numbers, as an array or separated by commas. */
export function toNumbers(given: unknown): number[] | undefined {
  const items = Array.isArray(given) ? given : typeof given === 'string' ? given.split(',') : [given];
  const values = items.map((item) => toNumber(item) ?? Number.NaN);
  return values.every(Number.isFinite) ? values : undefined;
}
