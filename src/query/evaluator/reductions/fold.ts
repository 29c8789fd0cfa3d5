import type { Bounds } from '../../plan/bounds/bounds.js';
import type { ReducedPage } from '../cache/reduced-cache.js';
import type { OpenScan } from './open-scans.js';

export interface Page {
  col: number;
  row: number;
  /** Made when a scan first reaches the page. */
  state?: ArrayBuffer;
}

/** What a page of a reduction holds between scans, how a scan changes that, and what comes of it. */
export interface Fold {
  stateBytes: number;
  /** Prepares a state that is all zeros. */
  begin?(state: ArrayBuffer): void;
  /** Whether a scan with these bounds can change the page. */
  mayChange(state: ArrayBuffer | undefined, bounds: Bounds): boolean;
  /**
   * Takes a scan into the state, which is at an address in the kernels. `mask` has the page's cells. If the scan misses
   * something, the state is left as it was.
   */
  add(scan: OpenScan, page: Page, isFull: boolean, mask: number, state: number): void;
  end(state: ArrayBuffer | undefined): ReducedPage;
}
