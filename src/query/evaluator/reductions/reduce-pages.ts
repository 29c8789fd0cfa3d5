// Computes some pages of a reduction: pages outside and scans inside, so that memory does not grow with the scans.

import { PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import { sampleBytes } from '../../../raster/samples.js';
import { isCondition } from '../../language/condition.js';
import type { ReducedPage } from '../cache/reduced-cache.js';
import { scansAhead } from '../run/read-ahead.js';
import { loadViews, settle } from '../views/loader.js';
import { MASK_BYTES } from '../views/view.js';
import type { Fold, Page } from './fold.js';
import { type ReductionContext, type Scan, type ScanGroup, scanGroups } from './scan.js';

/** What a page needs of a scan. */
const NOTHING = 0;
const CELLS = 1;
/** The condition holds in every cell, so the page is not read. */
const NO_READING = 2;

export interface PageWork {
  pages: readonly Page[];
  fold: Fold;
  /** Without them only the scenes' own extremes rule a page out, which is cheaper for a few pages. */
  usesTrees: boolean;
  /** Told the share of the scans that is done. */
  onProgress(share: number): void;
}

/** Decides what each page needs of a scan, and asks the scan's views for it. */
function plan(scan: Scan, { call }: ReductionContext, { pages, fold, usesTrees }: PageWork): Uint8Array {
  const needs = new Uint8Array(pages.length);
  const isTest = isCondition(call.of);
  // The scene's own extremes need no reading.
  const isOfUse = scan.probe(0, 0, Infinity) && pages.some(({ state }) => fold.mayChange(state, scan));
  if (!isOfUse) return needs;
  for (let i = 0; i < pages.length; i++) {
    const { col, row, state } = pages[i];
    if (!scan.probe(col, row, usesTrees ? PAGE : Infinity) || !fold.mayChange(state, scan)) continue;
    if (isTest && scan.low === 1) needs[i] = NO_READING;
    else if (!isTest || !usesTrees || scan.hasPage(col, row) || scan.mayHold(col, row, PAGE)) needs[i] = CELLS;
  }
  return needs;
}

async function prepare(scan: Scan, reduction: ReductionContext, work: PageWork): Promise<Uint8Array> {
  const needs = await settle(reduction.run, scan.views, () => plan(scan, reduction, work));
  // The first load may bring only the tables that say where the pages are.
  for (let attempt = 0; attempt < 2; attempt++) {
    for (const [i, { col, row }] of work.pages.entries())
      if (needs[i] === CELLS) for (const view of scan.views) view.wantPage(col, row);
    if (!scan.isMissing) break;
    await loadViews(reduction.run, scan.views, attempt);
  }
  return needs;
}

async function addGroup({ scans, scratch }: ScanGroup, reduction: ReductionContext, work: PageWork): Promise<void> {
  const { run, grid } = reduction;
  const { fold, pages } = work;
  const { call, buffer } = run.kernels;
  const needs = await Promise.all(scans.map((scan) => prepare(scan, reduction, work)));
  const mask = scratch.allocate(MASK_BYTES);
  const held = new Uint8Array(buffer, scratch.allocate(fold.stateBytes), fold.stateBytes);

  /** Takes scans into a page until one misses something, and returns how far it came. Others use the memory afterwards. */
  const addScans = (index: number, first: number): number => {
    const page = pages[index];
    if (!page.state) {
      page.state = new ArrayBuffer(fold.stateBytes);
      fold.begin?.(page.state);
    }
    const state = new Uint8Array(page.state);
    scratch.claim();
    held.set(state);
    let next = first;
    for (; next < scans.length; next++) {
      if (needs[next][index] === NOTHING) continue;
      call.rectangleMask(mask, 0, 0, grid.width - page.col, grid.height - page.row);
      fold.add(scans[next], page, needs[next][index] === NO_READING, mask, held.byteOffset);
      if (scans[next].isMissing) break;
    }
    state.set(held);
    return next;
  };

  for (let index = 0; index < pages.length; index++) {
    let next = needs.findIndex((need) => need[index] !== NOTHING);
    if (next < 0) continue;
    if (run.due) await run.pause();
    for (let attempt = 0; ; attempt++) {
      const reached = addScans(index, next);
      if (reached === scans.length) break;
      if (reached > next) attempt = 0;
      next = reached;
      await loadViews(run, scans[next].views, attempt);
    }
  }
}

export async function reducePages(reduction: ReductionContext, work: PageWork): Promise<ReducedPage[]> {
  const { run, scans, call } = reduction;
  const { pages, fold } = work;
  const bytes = pages.length * fold.stateBytes;
  const cellBytes = scans[0]?.scenes.reduce((sum, { scale }) => sum + sampleBytes(scale.sampleType), 0) ?? 1;
  // Pages are stored in about half of their cells' bytes.
  const ahead = scansAhead(run, (pages.length * PAGE_CELLS * cellBytes) / 2);
  // What these find first may spare them the reading of later scans, so they begin with few.
  const beginsSlowly = call.name === 'min' || call.name === 'max' || call.name === 'first';
  run.memory.take(bytes, `the pages of ${call.name}`);
  try {
    for (const group of scanGroups(reduction, (before) => (beginsSlowly ? Math.min(ahead, 1 + 3 * before) : ahead))) {
      await addGroup(group, reduction, work);
      work.onProgress((group.scans[0].index + group.scans.length) / scans.length);
    }
    const reduced: ReducedPage[] = [];
    for (const page of pages) {
      reduced.push(fold.end(page.state));
      page.state = undefined;
      if (run.due) await run.pause();
    }
    return reduced;
  } finally {
    run.memory.give(bytes);
  }
}
