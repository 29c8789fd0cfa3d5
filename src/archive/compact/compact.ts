import { setTimeout as sleep } from 'node:timers/promises';
import { type Manifest, sceneBytes } from '../../catalog/scenes/manifest.js';
import { damagedRow } from '../../catalog/scenes/rows.js';
import { formatTime } from '../../config/time.js';
import { backoff } from '../../errors/backoff.js';
import { counted } from '../../errors/counted.js';
import { IsoquadError, isKind, messageOf } from '../../errors/errors.js';
import type { StoredArchive } from '../archive.js';
import { inLanes } from '../lanes.js';
import { purgeOldCopies } from '../old-copies.js';
import type { Period } from '../selection.js';
import { ByteBudget } from './byte-budget.js';
import { type Copying, copyScene, hasOldTiles, rewriteFiles } from './copy-scene.js';
import { sumOf, type Tally, tallyOf } from './tally.js';
import { chooseLayers, type Walked, walkScenes } from './walk.js';

/** A scene that was left as it is. */
export interface Problem {
  layer: string;
  time: string;
  detail: string;
}

export interface CompactOptions extends Period, Pick<Copying, 'rewrite' | 'signal' | 'onTile'> {
  /** Empty for all. */
  layers: string[];
  dryRun: boolean;
  /** How many calls of `rewrite` can work at once. */
  workers: number;
  graceMs: number;
  /** For each scene, when the store or the catalog is away or another process keeps changing it. */
  maxAttempts: number;
  backoffMs: number;
  /** Told what there is to rewrite, before any of it is. */
  onStart?(found: Tally): void;
  onProblem?(problem: Problem): void;
}

/** What was rewritten, or in a dry run what would be. */
export interface Compaction extends Tally {
  layers: (Tally & { layer: string })[];
  /** How many of the chosen scenes had no old tile. */
  alreadyCompact: number;
  problems: Problem[];
}

interface Run extends Copying, CompactOptions {
  report(scene: Omit<Walked, 'manifest'>, detail: string): void;
}

/** A small scene's time goes in waiting for the store. Large ones wait for the budget. */
const SCENES_AT_ONCE = 16;
/** Of old tiles, for each worker and once more for those that are being read and stored. */
const BUDGET_BYTES = 32 * 2 ** 20;
/** How many of each layer's scenes a dry run rewrites in memory. */
const SAMPLE = 8;

/** Rewrites the visible scenes that have tiles of an older format. It is safe beside a running daemon. */
export async function compactArchive(archive: StoredArchive, options: CompactOptions): Promise<Compaction> {
  await (options.dryRun ? archive.store.probe() : archive.store.check());
  const problems: Problem[] = [];
  const report: Run['report'] = ({ layer, time }, detail) => {
    // The time of a damaged row may be none.
    const problem = { layer, time: Math.abs(time) <= 8.64e15 ? formatTime(time) : String(time), detail };
    problems.push(problem);
    options.onProblem?.(problem);
  };
  const run = { ...archive, ...options, budget: new ByteBudget((options.workers + 1) * BUDGET_BYTES), report };
  const { found, alreadyCompact } = await survey(run);
  options.onStart?.(sumOf(found.values()));
  const tallies = await (options.dryRun ? estimate(run, found) : rewriteLayers(run, [...found.keys()]));
  const layers = [...found.keys()].flatMap((layer) =>
    tallies.has(layer) ? { layer, ...sumOf([tallies.get(layer)]) } : [],
  );
  return { ...sumOf(layers), layers, alreadyCompact, problems };
}

/** Finds what each layer has to rewrite, from the catalog alone. */
async function survey(run: Run): Promise<{ found: Map<string, Tally>; alreadyCompact: number }> {
  const found = new Map<string, Tally>();
  let alreadyCompact = 0;
  for await (const walked of walkScenes(run.catalog, await chooseLayers(run.catalog, run.layers), run, run.signal)) {
    const { layer, manifest } = walked;
    if (!manifest) run.report(walked, damagedRow(layer).message);
    else if (hasOldTiles(manifest.scene)) found.set(layer, sumOf([found.get(layer), tallyOf(manifest.scene, 0)]));
    else alreadyCompact++;
  }
  return { found, alreadyCompact };
}

async function* oldScenes(run: Run, layers: string[]): AsyncGenerator<Manifest> {
  for await (const { manifest } of walkScenes(run.catalog, layers, run, run.signal)) {
    if (manifest && hasOldTiles(manifest.scene)) yield manifest;
  }
}

/** Takes each layer to shrink as some of its scenes do, which are spread evenly over it. */
async function estimate(run: Run, found: Map<string, Tally>): Promise<Map<string, Tally>> {
  async function* sample(): AsyncGenerator<Manifest> {
    for (const [layer, { scenes }] of found) {
      let index = 0;
      for await (const manifest of oldScenes(run, [layer]))
        if (index++ % Math.ceil(scenes / SAMPLE) === 0) yield manifest;
    }
  }
  const sampled = new Map<string, Tally>();
  await inLanes(sample(), SCENES_AT_ONCE, async (manifest) => {
    const { scene } = manifest;
    const tally = await attempt(run, manifest, async (current) => {
      let bytes = 0;
      await rewriteFiles(run, current.scene, async (tile) => {
        bytes += tile.bytes.length;
      });
      return tallyOf(current.scene, bytes);
    });
    sampled.set(scene.layer, sumOf([sampled.get(scene.layer), tally]));
  });
  return new Map(
    [...found].map(([layer, tally]) => {
      const { bytesBefore, bytesAfter } = sumOf([sampled.get(layer)]);
      return [layer, { ...tally, bytesAfter: Math.round(tally.bytesBefore * (bytesAfter / bytesBefore || 1)) }];
    }),
  );
}

async function rewriteLayers(run: Run, layers: string[]): Promise<Map<string, Tally>> {
  const done = new Map<string, Tally>();
  let isPurging = false;
  try {
    await inLanes(oldScenes(run, layers), SCENES_AT_ONCE, async (manifest) => {
      const { layer } = manifest.scene;
      const tally = await attempt(run, manifest, async (current) => {
        const copy = await copyScene(run, current);
        return copy && tallyOf(current.scene, sceneBytes(copy.scene));
      });
      if (tally) done.set(layer, sumOf([done.get(layer), tally]));
      if (isPurging) return;
      // A long run frees space as it goes, with or without a daemon. The sweep that follows it reports a failure.
      isPurging = true;
      await purgeOldCopies(run, Date.now() - run.graceMs, run.signal).catch(() => {});
      isPurging = false;
    });
  } catch (error) {
    throw stopped(error, sumOf(done.values()).scenes);
  }
  return done;
}

/**
 * Does work on a scene until it gives a result, each time on the revision that is visible then. Undefined if there is
 * no more need, or if the scene has been reported.
 */
async function attempt(
  run: Run,
  { scene }: Manifest,
  work: (current: Manifest) => Promise<Tally | undefined>,
): Promise<Tally | undefined> {
  const { revisions } = run.catalog;
  for (let failures = 0; !run.signal?.aborted; failures++) {
    const isLast = failures + 1 >= run.maxAttempts;
    let current: Manifest | undefined;
    try {
      current = await revisions.visibleAt(scene.layer, scene.time);
      if (!current || !hasOldTiles(current.scene)) break;
      const tally = await work(current);
      if (tally) return tally;
    } catch (error) {
      if (run.signal?.aborted) break;
      if (isKind(error, 'corrupt')) {
        // The files of a scene that has been replaced or removed meanwhile may be gone, and that is no damage.
        const isShown = !current || (await revisions.visibleStem(scene.layer, scene.time)) === current.stem;
        if (isShown) return void run.report(scene, error.message);
      } else if (isLast || !isKind(error, 'unavailable')) throw error;
    }
    if (isLast) return void run.report(scene, 'Another process kept changing it. Run "isoquad compact" again later.');
    await sleep(backoff(failures, Infinity, run.backoffMs));
  }
  return undefined;
}

function stopped(cause: unknown, scenes: number): unknown {
  if (!(cause instanceof IsoquadError || (cause instanceof Error && 'syscall' in cause))) return cause;
  const { code = '' } = cause as NodeJS.ErrnoException;
  const remedy = ['ENOSPC', 'EDQUOT'].includes(code)
    ? 'Old tiles stay for the grace period, so free some space, or run it again with a shorter ISOQUAD_GRACE.'
    : 'Run it again to go on.';
  const fault = `Compacting stopped after ${counted(scenes, 'scene')}: ${messageOf(cause).replace(/\.$/, '')}.`;
  return new IsoquadError('unavailable', 'compact-stopped', `${fault} No scene was harmed. ${remedy}`, { cause });
}
