import { LRUCache } from 'lru-cache';

/** Below about this cost, sending a query to a thread and back takes longer than splitting it saves. */
const SHORT_MS = 3.5;
/** A short query costs the pool up to about twice what it costs here, since every thread plans it. */
export const POOL_OVERHEAD = 2;
/** Up to this cost, the main thread spends about as long on a query by sending it away, so it never does. */
const CHEAP_MS = 1.5;
/** The most that short queries may take of one turn of the main thread's event loop. The rest wait, or go to the pool. */
const TURN_MS = 8;
/** A longer request may hold an outline whose parsing alone would take a while. */
const SMALL_BYTES = 8192;

/** How a request is recognised when it comes again. */
export interface Signature {
  exact: string;
  /** The same without its numbers, which stands for a request that has not been seen. */
  form: string;
}

/** About the length of a value as JSON. It stops counting at `most`, so a large outline is not walked. */
function weightOf(value: unknown, most: number): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? Infinity : 8;
  let weight = 8;
  for (const member of Array.isArray(value) || ArrayBuffer.isView(value)
    ? (value as unknown[])
    : Object.values(value)) {
    if (weight > most) break;
    weight += weightOf(member, most - weight);
  }
  return weight;
}

/** Undefined for a request that is not small. */
export function signatureOf(input: object, body?: Uint8Array): Signature | undefined {
  if (body && body.length > SMALL_BYTES) return undefined;
  const text = body ? Buffer.from(body.buffer, body.byteOffset, body.length).toString('latin1') : '';
  if (weightOf(input, SMALL_BYTES) > SMALL_BYTES) return undefined;
  const exact = JSON.stringify(input) + text;
  // Digits at the end of a name are kept, since they tell layers apart.
  return { exact, form: exact.replace(/(?<!\w)[-\d][-\d.:TZ]*/g, '') };
}

export function affinityOf(signature: Signature | undefined): number {
  const form = signature?.form ?? '';
  let hash = 0;
  for (let i = 0; i < form.length; i++) hash = (31 * hash + form.charCodeAt(i)) % 1_000_003;
  return hash;
}

/**
 * Decides which queries the main thread answers itself. It takes only those that cost little when they last ran, and a
 * wrong guess costs a few slices, after which the query starts again on the pool.
 */
export class ShortPath {
  private readonly costs = new LRUCache<string, number>({
    maxSize: 2 ** 21,
    sizeCalculation: (_, key) => key.length + 100,
  });
  /** When the first short query of this turn of the event loop began. */
  private turnBegan: number | undefined;

  isShort(signature: Signature): boolean {
    return this.costOf(signature) <= SHORT_MS;
  }

  isCheap(signature: Signature): boolean {
    return this.costOf(signature) <= CHEAP_MS;
  }

  /** Whether the main thread can spare the time for one more. */
  hasTime(): boolean {
    const now = performance.now();
    if (this.turnBegan !== undefined) return now - this.turnBegan < TURN_MS;
    this.turnBegan = now;
    setImmediate(() => {
      this.turnBegan = undefined;
    });
    return true;
  }

  /** Notes that a query was taken for short, and was not. */
  forget({ exact, form }: Signature): void {
    this.costs.set(exact, 10 * SHORT_MS).set(form, 10 * SHORT_MS);
  }

  /** A run can be slow by chance but not fast, so an estimate falls at once and rises by steps. */
  record({ exact, form }: Signature, ms: number): void {
    const before = this.costs.get(exact) ?? ms;
    const cost = ms < before ? ms : before + (ms - before) / 4;
    this.costs.set(exact, cost).set(form, cost);
  }

  private costOf({ exact, form }: Signature): number {
    return this.costs.get(exact) ?? this.costs.get(form) ?? Infinity;
  }
}
