// How a user chooses the scenes that a command works on.
import type { Entry } from '../config/entry.js';
import { IsoquadError } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';

/** Scene times in `[from, to)`. */
export interface Period {
  from: number;
  to: number;
}

export function readPeriod(start: Entry | undefined, end: Entry | undefined): Period {
  const [from, to] = [start?.time() ?? -Number.MAX_SAFE_INTEGER, end?.time() ?? Number.MAX_SAFE_INTEGER];
  if (to <= from) end?.expected('a time after the start of the range');
  return { from, to };
}

export function noLayer(layer: string, names: string[]): IsoquadError {
  return new IsoquadError('not-found', 'no-layer', `There is no layer "${layer}".${suggestion(layer, names)}`);
}
