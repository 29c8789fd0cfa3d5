import { filesOf, sceneBytes } from '../../catalog/scenes/manifest.js';
import type { Scene } from '../../catalog/scenes/scene.js';

export interface Tally {
  scenes: number;
  tiles: number;
  bytesBefore: number;
  /** In a dry run, an estimate. */
  bytesAfter: number;
}

export function tallyOf(old: Scene, bytesAfter: number): Tally {
  return { scenes: 1, tiles: filesOf(old).length, bytesBefore: sceneBytes(old), bytesAfter };
}

export function sumOf(tallies: Iterable<Tally | undefined>): Tally {
  const sum: Tally = { scenes: 0, tiles: 0, bytesBefore: 0, bytesAfter: 0 };
  for (const tally of tallies) {
    for (const name of Object.keys(sum) as (keyof Tally)[]) sum[name] += tally?.[name] ?? 0;
  }
  return sum;
}
