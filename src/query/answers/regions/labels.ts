// Connected runs, by union and find. A parent always comes before its child.
import type { Runs } from './runs.js';

export type Connectivity = 4 | 8;

function root(parents: Int32Array, member: number): number {
  let at = member;
  while (parents[at] !== at) {
    parents[at] = parents[parents[at]];
    at = parents[at];
  }
  return at;
}

export function unite(parents: Int32Array, a: number, b: number): void {
  const rootA = root(parents, a);
  const rootB = root(parents, b);
  if (rootA < rootB) parents[rootB] = rootA;
  else parents[rootA] = rootB;
}

/** Members that are each their own parent. */
export function apart(count: number): Int32Array {
  const parents = new Int32Array(count);
  for (let i = 0; i < count; i++) parents[i] = i;
  return parents;
}

/** Joins the runs of two rows that share a column or, with a connectivity of 8, a corner. */
export function joinRows(
  { first, start, end }: Runs,
  parents: Int32Array,
  upper: number,
  lower: number,
  connectivity: Connectivity,
): void {
  const reach = connectivity >> 3;
  const upperEnd = first[upper + 1];
  const lowerEnd = first[lower + 1];
  for (let a = first[upper], b = first[lower]; a < upperEnd && b < lowerEnd; ) {
    if (start[a] < end[b] + reach && start[b] < end[a] + reach) unite(parents, a, b);
    if (end[a] < end[b]) a++;
    else b++;
  }
}

/** Turns parents into the numbers of their groups, in the order of each group's first member. Returns how many there are. */
export function numberRoots(parents: Int32Array, count: number = parents.length): number {
  let groups = 0;
  for (let i = 0; i < count; i++) parents[i] = parents[i] === i ? groups++ : parents[parents[i]];
  return groups;
}
