import { IsoquadError } from '../../../errors/errors.js';
import { SCANS } from '../../plan/scenes/lookup.js';

const mebibytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;

/** The working memory that all the queries of a process may hold. Every thread has a view of the same counters. */
export class MemoryBudget {
  readonly bytes: number;
  /** What each thread holds. They are counted apart, so that the part of a thread that dies can be freed. */
  readonly held: BigInt64Array;
  private readonly own: number;

  constructor(bytes: number, held: BigInt64Array = new BigInt64Array(1), own: number = 0) {
    this.bytes = bytes;
    this.held = held;
    this.own = own;
  }

  get used(): number {
    let total = 0;
    for (let thread = 0; thread < this.held.length; thread++) total += Number(Atomics.load(this.held, thread));
    return total;
  }

  /** It adds before it looks, so two threads can never both take the last bytes. */
  tryTake(bytes: number): boolean {
    Atomics.add(this.held, this.own, BigInt(bytes));
    if (this.used <= this.bytes) return true;
    this.give(bytes);
    return false;
  }

  give(bytes: number): void {
    Atomics.sub(this.held, this.own, BigInt(bytes));
  }
}

/** What one query, or one of its tasks, holds of the budget. */
export class QueryMemory {
  held: number = 0;
  private readonly budget: MemoryBudget;
  private isClosed: boolean = false;

  constructor(budget: MemoryBudget) {
    this.budget = budget;
  }

  /** Call it before allocating. `subject` says what the memory is for, such as "the regions". */
  take(bytes: number, subject: string): void {
    const { budget } = this;
    const wanted = Math.ceil(bytes);
    // Work that is still winding down after a cancellation would never give its bytes back.
    if (this.isClosed) throw new DOMException('The query has ended.', 'AbortError');
    if (this.held + wanted > budget.bytes) throw tooLarge(subject, budget.bytes);
    if (!budget.tryTake(wanted)) {
      const message = `There is no room for ${subject}: other queries hold most of the ${mebibytes(budget.bytes)} that all of them share (limits.queryBytes). Try again shortly.`;
      throw new IsoquadError('unavailable', 'memory-busy', message, { extra: { subject } });
    }
    this.held += wanted;
  }

  give(bytes: number): void {
    const given = Math.max(0, Math.min(this.held, Math.ceil(bytes)));
    if (given === 0) return;
    this.held -= given;
    this.budget.give(given);
  }

  close(): void {
    this.isClosed = true;
    this.give(this.held);
  }
}

export function tooLarge(subject: string, budgetBytes: number): IsoquadError {
  const remedy = subject === SCANS ? 'Give a shorter period or duration' : 'Narrow the condition or the area';
  const message = `The query needs more than ${mebibytes(budgetBytes)} of memory for ${subject} (limits.queryBytes). ${remedy}, or raise the limit.`;
  return new IsoquadError('limit', 'query-too-large', message);
}
