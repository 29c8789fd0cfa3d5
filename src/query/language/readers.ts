import { toNumber, toNumbers } from '../../config/numbers.js';
import { parseDuration, parseTime } from '../../config/time.js';

/** One kind of parameter: how it is read from text or JSON, and how it is described. */
export interface Reader<T> {
  /** Undefined for a value of the wrong form. */
  read(given: unknown): T | undefined;
  /** Completes "Give ...". */
  form: string;
  schema: Record<string, unknown>;
}

export const text: Reader<string> = {
  read: (given) => (typeof given === 'string' ? given : undefined),
  form: 'text',
  schema: { type: 'string' },
};

export const flag: Reader<boolean> = {
  read: (given) =>
    given === true || given === 'true' ? true : given === false || given === 'false' ? false : undefined,
  form: 'true or false',
  schema: { type: 'boolean' },
};

export const time: Reader<number> = {
  read: (given) => (typeof given === 'string' ? parseTime(given) : undefined),
  form: 'an ISO 8601 time such as 2019-10-27T20:00:30Z',
  schema: { type: 'string', examples: ['2019-10-27T20:00:30Z'] },
};

export const duration: Reader<number> = {
  read: (given) => (typeof given === 'string' || given === 0 ? parseDuration(String(given)) : undefined),
  form: 'a duration such as 30s, 10m or 2h',
  schema: { type: 'string', examples: ['10m'] },
};

export const anyNumber: Reader<number> = { read: toNumber, form: 'a number', schema: { type: 'number' } };

export function numberIn(minimum: number, maximum: number, type: 'number' | 'integer' = 'number'): Reader<number> {
  const bounded = Number.isFinite(maximum);
  return {
    read(given) {
      const value = toNumber(given) ?? Number.NaN;
      return value >= minimum && value <= maximum && (type === 'number' || Number.isSafeInteger(value))
        ? value
        : undefined;
    },
    form: `a ${type === 'integer' ? 'whole ' : ''}number ${bounded ? `from ${minimum} to ${maximum}` : `of ${minimum} or more`}`,
    schema: { type, minimum, ...(bounded && { maximum }) },
  };
}

/** Finite numbers, as an array or separated by commas. */
export function numbers(form: string, accept: (values: number[]) => boolean): Reader<number[]> {
  return {
    read(given) {
      const values = toNumbers(given);
      return values && accept(values) ? values : undefined;
    },
    form,
    schema: { type: 'array', items: { type: 'number' } },
  };
}

export function oneOf<const T extends string | number>(...choices: T[]): Reader<T> {
  return {
    read: (given) => choices.find((choice) => choice === given || String(choice) === given),
    form: `one of ${choices.join(', ')}`,
    schema: { type: typeof choices[0] === 'number' ? 'integer' : 'string', enum: choices },
  };
}

/** Far more than GeoJSON needs, and far less than overflows the stack when properties are copied or printed. */
const MAX_NESTING = 100;

function isShallow(value: object, levels: number): boolean {
  const items: unknown[] = Array.isArray(value) ? value : Object.values(value);
  return levels > 0 && items.every((item) => typeof item !== 'object' || item === null || isShallow(item, levels - 1));
}

export const jsonObject: Reader<object> = {
  read(given) {
    try {
      const value: unknown = typeof given === 'string' ? JSON.parse(given) : given;
      return typeof value === 'object' && value !== null && isShallow(value, MAX_NESTING) ? value : undefined;
    } catch {
      return undefined;
    }
  },
  form: `a GeoJSON object, nested at most ${MAX_NESTING} deep`,
  schema: { type: 'object' },
};
