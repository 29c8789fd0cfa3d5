import { move, transferableSymbol, valueSymbol } from 'piscina';

/** Marks a worker's result so that buffers inside it are moved to the main thread, where piscina would copy them. */
export function transferring<T>(value: T, buffers: ArrayBuffer[]): T {
  return move({ [transferableSymbol]: buffers, [valueSymbol]: value } as unknown as ArrayBuffer) as T;
}
