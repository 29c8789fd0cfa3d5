// Computes some pages of a reduction: pages outside and scans inside, so that memory does not grow with the scans.
import { PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import { sampleBytes } from '../../../raster/samples.js';
import { isCondition } from '../../language/condition.js';
import type { ReducedPage } from '../cache/reduced-cache.js';
import { scansAhead } from '../run/read-ahead.js';
import { MASK_BYTES } from '../views/view.js';
import type { Fold, Page } from './fold.js';
import { type Reducing, type ScanGroup, scanGroups } from './open-scans.js';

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
  /** Told the fraction of the scans that is done. */
  onProgress(fraction: number): void;
}

/** For each page, and in it for each of a group's scans, what the one needs of the other. It is a step for the loader. */
function needsOf({ scans }: ScanGroup, { raster }: Reducing, { pages, fold, usesTrees }: PageWork): Uint8Array {
  const needs = new Uint8Array(pages.length * scans.length);
  const isTest = isCondition(raster.call.of);
  const { width, height } = raster.grid;
  for (const [place, open] of scans.entries()) {
    // The scene's own extremes need no reading.
    if (!pages.some(({ state }) => fold.mayChange(state, open.scan))) continue;
    for (let i = 0; i < pages.length; i++) {
      const { col, row, state } = pages[i];
      const cells = Math.min(PAGE, width - col) * Math.min(PAGE, height - row);
      const bounds = usesTrees ? open.bounds(col, row, PAGE, cells) : open.scan;
      if (!bounds || !fold.mayChange(state, bounds)) continue;
      if (isTest && bounds.low === 1) needs[i * scans.length + place] = NO_READING;
      else if (!isTest || !usesTrees || open.mayHold(col, row)) needs[i * scans.length + place] = CELLS;
    }
  }
  return needs;
}

async function addGroup(group: ScanGroup, reducing: Reducing, work: PageWork): Promise<void> {
  const { run, scans, scratch, loader, cell } = group;
  const { fold, pages } = work;
  const { call, buffer } = run.kernels;
  const needs = await loader.result(() => needsOf(group, reducing, work));
  // The first load may bring only the tables that say where the pages are.
  for (let loads = 0; loads < 2; loads++) {
    for (let at = needs.indexOf(CELLS); at >= 0; at = needs.indexOf(CELLS, at + 1)) {
      const { col, row } = pages[Math.floor(at / scans.length)];
      for (const view of scans[at % scans.length].views) view.wantPage(col, row);
    }
    if (!loader.isMissing) break;
    await loader.load();
  }

  const mask = scratch.allocate(MASK_BYTES);
  const held = new Uint8Array(buffer, scratch.allocate(fold.stateBytes), fold.stateBytes);
  const { col: left = 0, row: top = 0 } = cell ?? {};
  const [right, bottom] = cell ? [left + 1, top + 1] : [reducing.raster.grid.width, reducing.raster.grid.height];
  /** Takes scans into a page until one misses something. Others use the memory afterwards, so the state is copied. */
  await loader.each(0, pages.length, (index) => {
    const [page, start] = [pages[index], index * scans.length];
    let next = 0;
    while (next < scans.length && needs[start + next] === NOTHING) next++;
    if (next === scans.length) return;
    if (!page.state) {
      page.state = new ArrayBuffer(fold.stateBytes);
      fold.begin?.(page.state);
    }
    const state = new Uint8Array(page.state);
    scratch.claim();
    held.set(state);
    for (; next < scans.length; next++) {
      if (needs[start + next] === NOTHING) continue;
      call.rectangleMask(mask, left - page.col, top - page.row, right - page.col, bottom - page.row);
      fold.add(scans[next], page, needs[start + next] === NO_READING, mask, held.byteOffset);
      if (loader.isMissing) break;
      needs[start + next] = NOTHING;
    }
    state.set(held);
  });
}

export async function reducePages(reducing: Reducing, work: PageWork): Promise<ReducedPage[]> {
  const { run, raster, cell } = reducing;
  const { scans, call } = raster;
  const { pages, fold } = work;
  const bytes = pages.length * fold.stateBytes;
  const cellBytes = scans[0]?.inputs.reduce((sum, { scale }) => sum + sampleBytes(scale.sampleType), 0) ?? 1;
  // In memory, pages take about half of their cells' bytes.
  const ahead = scansAhead(run, (pages.length * PAGE_CELLS * cellBytes) / 2);
  // What these find first may spare them the reading of later scans, so they begin with few.
  const beginsSlowly = call.name === 'first' || (!cell && (call.name === 'min' || call.name === 'max'));
  run.memory.take(bytes, `the pages of ${call.name}`);
  try {
    for (const group of scanGroups(reducing, (before) => (beginsSlowly ? Math.min(ahead, 1 + 3 * before) : ahead))) {
      await addGroup(group, reducing, work);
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
