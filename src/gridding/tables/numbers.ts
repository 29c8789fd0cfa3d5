export type DecimalMark = 'point' | 'comma';

const GRAMMARS: Record<DecimalMark, RegExp> = {
  point: /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i,
  comma: /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[. ]\d{3})+)(?:,\d+)?|,\d+)(?:e[+-]?\d+)?$/i,
};

/** A number as people and spreadsheets write it, with or without grouped thousands; NaN for anything else. */
export function parseNumber(text: string, mark: DecimalMark): number {
  const plain = text
    .trim()
    .replace(/^[\u2212\u2013]/, '-')
    .replace(/(?<=\d)[\u00a0\u202f\u2009'\u2019](?=\d)/g, ' ')
    .replace(/°$/, '');
  if (!GRAMMARS[mark].test(plain)) return Number.NaN;
  const value = Number(mark === 'point' ? plain.replace(/[, ]/g, '') : plain.replace(/[. ]/g, '').replace(',', '.'));
  return Number.isFinite(value) ? value : Number.NaN;
}

export function isNumber(text: string): boolean {
  return !Number.isNaN(parseNumber(text, 'point')) || !Number.isNaN(parseNumber(text, 'comma'));
}

/** The decimal mark that a text proves, or `either` for one like 1,234 that is two different numbers. */
export function markShown(text: string): DecimalMark | 'either' | undefined {
  if (!/[.,]/.test(text)) return undefined;
  const [point, comma] = [parseNumber(text, 'point'), parseNumber(text, 'comma')].map((value) => !Number.isNaN(value));
  if (point && comma) return 'either';
  return point ? 'point' : comma ? 'comma' : undefined;
}

/** Whether a text that is no number stands for a missing one, as "NA" or "-" does, and is not a mistyped one. */
export function isMissing(text: string): boolean {
  return !/\p{Nd}/u.test(text) || /^#DIV\/0!$/i.test(text);
}
