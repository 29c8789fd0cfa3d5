/** The `+key=value` terms of a PROJ string. A flag's value is empty; undefined terms are left out. */
export type Terms = Record<string, string | number | undefined>;

export function parseTerms(definition: string): Terms {
  const pairs = [...definition.matchAll(/\+(\w+)(?:\s*=\s*([^\s"]+))?/g)];
  return Object.fromEntries(pairs.map(([, key, value]) => [key, value ?? '']));
}

export function formatTerms(terms: Terms): string {
  const given = Object.entries(terms).filter(([, value]) => value !== undefined);
  return given.map(([key, value]) => (value === '' ? `+${key}` : `+${key}=${value}`)).join(' ');
}
