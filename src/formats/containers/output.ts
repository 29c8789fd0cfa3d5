import { closeSync, openSync, writeSync } from 'node:fs';
import { IsoquadError } from '../../errors/errors.js';

export type Write = (bytes: Uint8Array) => void;

/** The files that one object is unpacked into. Their names are our own, never the container's, and they share one limit. */
export class Output {
  private readonly stem: string;
  private readonly maxBytes: number;
  private bytes = 0;
  private files = 0;

  constructor(stem: string, maxBytes: number) {
    this.stem = stem;
    this.maxBytes = maxBytes;
  }

  /** Refuses the object if this many more bytes would pass the limit. */
  expect(bytes: number): void {
    if (this.bytes + bytes <= this.maxBytes) return;
    const message = `unpacks to more than ${this.maxBytes} bytes. If that is right, raise the setting unpackLimit (ISOQUAD_UNPACK_LIMIT).`;
    throw new IsoquadError('bad-input', 'unpacks-too-large', message);
  }

  charge(bytes: number): void {
    this.expect(bytes);
    this.bytes += bytes;
  }

  /** Makes a new file of what `fill` writes, and returns its path. */
  async file(fill: (write: Write) => Promise<void>): Promise<string> {
    const path = `${this.stem}-${this.files++}`;
    const descriptor = openSync(path, 'wx');
    try {
      await fill((bytes) => {
        this.charge(bytes.length);
        for (let done = 0; done < bytes.length; ) done += writeSync(descriptor, bytes, done);
      });
    } finally {
      closeSync(descriptor);
    }
    return path;
  }
}
