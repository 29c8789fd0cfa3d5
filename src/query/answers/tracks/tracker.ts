// Turns the links between one scan and the next into tracks, and hands them over in the order of their starts.
import type { Track, TrackStep } from '../../../api/answers.js';
import { formatTime } from '../../../config/time.js';
import { locatorOf } from '../../../raster/locator.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { Plan } from '../../plan/plan.js';
import { describeRegion } from '../regions/measures.js';
import type { Links } from './link.js';
import { motionOf } from './motion.js';
import type { ScanRegions } from './scan-regions.js';

/** Where a track comes in the order: the time of its first scan, and the rank of its region in that scan. */
export interface TrackPlace {
  start: number;
  rank: number;
}

export interface ListedTrack {
  track: Track;
  /** The geometry of each step as GeoJSON text, if the scans had them. */
  outlines: string[];
}

export interface TrackerOptions {
  minDuration: number;
  /** Only this many are listed, from this place on. The others are followed and counted, but their steps are not kept. */
  limit: number;
  from: TrackPlace | undefined;
}

interface Followed extends TrackPlace {
  /** The first cell of its first region. */
  col: number;
  row: number;
  isCounted: boolean;
  hasEnded: boolean;
  listing?: {
    splitFrom: string | null;
    mergedInto: string | null;
    steps: TrackStep[];
    outlines: string[];
    bytes: number;
  };
}

const STEP_BYTES = 400;

/** Such as `20090831T020000Z-r120c45`. */
function idOf({ start, row, col }: Followed): string {
  return `${formatTime(start).replace(/[-:]|\.000/g, '')}-r${row}c${col}`;
}

/** The column and row of each region's first cell. */
function firstCells({ first, start, labels, count }: ScanRegions): Int32Array {
  const cells = new Int32Array(2 * count);
  for (let row = first.length - 2; row >= 0; row--) {
    for (let i = first[row + 1] - 1; i >= first[row]; i--) {
      cells[2 * labels[i]] = start[i];
      cells[2 * labels[i] + 1] = row;
    }
  }
  return cells;
}

export class Tracker {
  /** The tracks that have lasted long enough, listed or not. */
  total: number = 0;
  /** The first track that the limit left out. */
  next: TrackPlace | undefined;
  private readonly run: QueryRun;
  private readonly options: TrackerOptions;
  /** The track of each region of the last scan. */
  private current: Followed[] = [];
  /** Those with a listing that have not been handed over, in order. */
  private waiting: Followed[] = [];
  private qualified: number = 0;
  private handedOver: number = 0;

  constructor(run: QueryRun, options: TrackerOptions) {
    this.run = run;
    this.options = options;
  }

  /** Without links, as after a gap, every region starts a track. */
  async add({ time, value, base }: Plan, regions: ScanRegions, links: Links | undefined): Promise<void> {
    const { run, current: before } = this;
    const [cells, locator, shownTime] = [firstCells(regions), locatorOf(base.grid), formatTime(time)];
    this.current = [];
    for (let rank = 0; rank < regions.count; rank++) {
      const parent = links?.parents[rank] ?? -1;
      const continues = parent >= 0 && links?.children[parent] === rank;
      const track = continues
        ? before[parent]
        : this.begin(time, rank, cells, parent >= 0 ? before[parent] : undefined);
      this.current.push(track);
      if (!track.isCounted && time - track.start >= this.options.minDuration) {
        track.isCounted = true;
        this.total++;
        if (track.listing) this.qualified++;
      }
      if (!track.listing) continue;
      const { window: _, ...step } = describeRegion(regions.measures, rank, value, locator);
      const outline = regions.outlines?.[rank];
      const bytes = STEP_BYTES + (outline?.length ?? 0);
      run.memory.take(bytes, 'the tracks');
      track.listing.bytes += bytes;
      track.listing.steps.push({ time: shownTime, ...step });
      if (outline) track.listing.outlines.push(outline);
      if (run.due) await run.pause();
    }
    for (let parent = 0; parent < before.length; parent++) {
      const child = links?.children[parent] ?? -1;
      if (child < 0 || links?.parents[child] !== parent)
        this.end(before[parent], child < 0 ? undefined : this.current[child]);
    }
  }

  endAll(): void {
    for (const track of this.current.splice(0)) this.end(track, undefined);
  }

  /** The tracks that have ended, as far as the first that has not. */
  *take(): Generator<ListedTrack> {
    const open = this.waiting.findIndex((track) => !track.hasEnded);
    const ended = this.waiting.splice(0, open < 0 ? this.waiting.length : open);
    this.waiting = this.waiting.filter((track) => track.listing);
    for (const followed of ended) {
      const { listing, start, rank } = followed;
      if (!listing) continue;
      if (this.handedOver++ >= this.options.limit) {
        this.next ??= { start, rank };
        continue;
      }
      const { steps, splitFrom, mergedInto, outlines } = listing;
      const peakAreaKm2 = steps.reduce(
        (peak, { areaKm2 }) => (peak === null ? areaKm2 : Math.max(peak, areaKm2 ?? 0)),
        steps[0].areaKm2,
      );
      const times = { start: steps[0].time, end: steps[steps.length - 1].time };
      const track = { id: idOf(followed), ...times, splitFrom, mergedInto, peakAreaKm2, ...motionOf(steps), steps };
      yield { track, outlines };
      // A page holds all its tracks until it is sent; a stream lets each go.
      if (this.options.limit === Infinity) this.run.memory.give(listing.bytes);
    }
  }

  private begin(start: number, rank: number, cells: Int32Array, parent: Followed | undefined): Followed {
    const { from, limit } = this.options;
    const [col, row] = [cells[2 * rank], cells[2 * rank + 1]];
    const track: Followed = { start, rank, col, row, isCounted: false, hasEnded: false, listing: undefined };
    // One more than the limit shows where the next page begins.
    if (this.qualified > limit || (from && (start - from.start || rank - from.rank) < 0)) return track;
    track.listing = { splitFrom: parent ? idOf(parent) : null, mergedInto: null, steps: [], outlines: [], bytes: 0 };
    this.waiting.push(track);
    return track;
  }

  private end(track: Followed, into: Followed | undefined): void {
    track.hasEnded = true;
    if (!track.listing) return;
    track.listing.mergedInto = into ? idOf(into) : null;
    if (track.isCounted) return;
    this.run.memory.give(track.listing.bytes);
    track.listing = undefined;
  }
}
