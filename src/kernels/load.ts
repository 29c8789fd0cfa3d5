import { readdirSync, readFileSync } from 'node:fs';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

/** The part of the WebAssembly API in use; Node's typings leave it out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => Memory;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

const PAGE_BYTES = 65536;
/** Static data of the kernels lies below this address. */
const HEAP_START = 4 * PAGE_BYTES;
/**
 * V8 collects all garbage whenever a large memory grows. So memory grows ahead of need, which costs nothing until it
 * is touched.
 */
const GROWTH = 3;
const MAX_AHEAD_BYTES = 256 * 2 ** 20;
/** The path is the same from src/ and from dist/. */
const FOLDER = new URL('../../dist/kernels/', import.meta.url);
/** A program may have several versions of isoquad installed, so the key names this one. */
const SHARED_KEY = `isoquad kernels in ${FOLDER}`;
const modules = (getEnvironmentData(SHARED_KEY) as Map<string, object> | undefined) ?? new Map<string, object>();

function compiled(name: string): object {
  const module = modules.get(name) ?? new WebAssembly.Module(readFileSync(new URL(`${name}.wasm`, FOLDER)));
  modules.set(name, module);
  return module;
}

/**
 * Hands the kernels to every thread that starts from now on. Each function is then compiled and optimised once for the
 * process, when it is first called, and a thread that replaces another starts at full speed.
 */
export function shareKernels(): void {
  for (const file of readdirSync(FOLDER)) if (file.endsWith('.wasm')) compiled(file.slice(0, -'.wasm'.length));
  setEnvironmentData(SHARED_KEY, modules);
}

/**
 * One instance of `assembly/NAME/main.ts`, with memory of its own and a stack allocator over it. Kernels take
 * addresses and never allocate. Growth detaches older views, so take views after the last `allocate`.
 */
export class Kernels<Exports> {
  readonly call: Exports;
  /** The next free address. Assigning an earlier value frees everything allocated since. */
  top: number = HEAP_START;
  /** All of the memory. */
  bytes: Uint8Array<ArrayBuffer>;
  private readonly memory: Memory = new WebAssembly.Memory({ initial: HEAP_START / PAGE_BYTES });

  constructor(name: string) {
    this.call = new WebAssembly.Instance(compiled(name), { env: { memory: this.memory } }).exports as Exports;
    this.bytes = new Uint8Array(this.memory.buffer);
  }

  get buffer(): ArrayBuffer {
    return this.bytes.buffer;
  }

  /** Reserves bytes, aligned to a cache line and not cleared. Vector code may overrun the end by 64 bytes. */
  allocate(size: number): number {
    const address = this.top;
    const top = address + Math.ceil(size / 64) * 64 + 64;
    if (top > this.bytes.length) {
      const wanted = Math.max(top, Math.min(GROWTH * top, MAX_AHEAD_BYTES));
      this.memory.grow(Math.ceil((wanted - this.bytes.length) / PAGE_BYTES));
      this.bytes = new Uint8Array(this.memory.buffer);
    }
    this.top = top;
    return address;
  }

  /** Frees everything. */
  reset(): void {
    this.top = HEAP_START;
  }
}
