import { readFileSync } from 'node:fs';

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
const modules = new Map<string, object>();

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
    let module = modules.get(name);
    if (!module) {
      // The path is the same from src/ and from dist/.
      module = new WebAssembly.Module(readFileSync(new URL(`../../dist/kernels/${name}.wasm`, import.meta.url)));
      modules.set(name, module);
    }
    this.call = new WebAssembly.Instance(module, { env: { memory: this.memory } }).exports as Exports;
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
      this.memory.grow(Math.ceil((top - this.bytes.length) / PAGE_BYTES));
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
