import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { Piscina } from 'piscina';
import { messageOf } from '../../errors/errors.js';
import { threadOptions } from '../../kernels/threads.js';
import type { Pipeline } from '../../pipeline/rules/definition.js';
import type { DaemonContext } from '../context.js';
import { repeat } from '../repeat.js';
import { BANDS } from './weather.js';

const SCAN_MS = 5000;
const BACKFILL_SCANS = 24;
/** With the retention, this bounds the demo's disk use. */
const FILES_KEPT_MS = 30_000;

/** h5wasm keeps some 8 kB of each file that it writes, so its thread is replaced now and then. */
export class ScanWriter {
  private readonly scansPerThread: number;
  private thread: Piscina | undefined;
  private scans: number = 0;

  constructor(scansPerThread: number = 500) {
    this.scansPerThread = scansPerThread;
  }

  async write(folder: string, time: number): Promise<void> {
    if (this.scans++ % this.scansPerThread === 0) await this.close();
    this.thread ??= new Piscina({ ...threadOptions('scan-thread'), minThreads: 1, maxThreads: 1, recordTiming: false });
    await this.thread.run({ folder, time });
  }

  async close(): Promise<void> {
    await this.thread?.destroy();
    this.thread = undefined;
  }
}

/** An ordinary pipeline on the folder that the simulated satellite writes to. */
export async function demoPipeline(data: string): Promise<Pipeline> {
  const url = join(data, 'feed');
  await mkdir(url, { recursive: true });
  const rules = BANDS.map((band) => String(band).padStart(2, '0')).map((band) => ({
    name: `sim_c${band}`,
    match: [`*C${band}_G00_*.nc`],
    read: { variable: 'CMI' },
    index: {},
  }));
  return { pipeline: 'simulated', url, access: {}, rules, priority: 0, pollMs: 250, lookbackMs: 0, maxAgeMs: 240_000 };
}

/** Writes the present scan, then a few earlier ones, then a new one every few seconds, until the signal. */
export async function runFeed(folder: string, { archive, logger, signal }: DaemonContext): Promise<void> {
  const writer = new ScanWriter();
  const present = (): number => Math.floor(Date.now() / SCAN_MS) * SCAN_MS;
  const earlier = Array.from({ length: BACKFILL_SCANS }, (_, scans) => present() - (BACKFILL_SCANS - scans) * SCAN_MS);
  let newest = 0;
  const step = async (): Promise<number> => {
    const time = present() > newest ? present() : earlier.pop();
    if (time === undefined) return Math.min(SCAN_MS, newest + SCAN_MS - Date.now());
    await writer.write(folder, time);
    newest = Math.max(newest, time);
    const removed: string[] = [];
    for (const path of (await readdir(folder)).map((name) => join(folder, name))) {
      if ((await stat(path)).mtimeMs > Date.now() - FILES_KEPT_MS) continue;
      await rm(path, { force: true });
      removed.push(path);
    }
    await archive.catalog.ledger.forget(removed);
    return 0;
  };
  await repeat(signal, step, (error) => logger.warn(`The simulated feed failed: ${messageOf(error)}`));
  await writer.close();
}
