// Comparisons of a layer with a number, as intervals of that layer's values.
import { adjacent } from '../../../bmmq/keys.js';
import { IsoquadError } from '../../../errors/errors.js';
import { firstPrintingAtLeast, printed } from '../../../raster/scale.js';
import { EQUAL, GREATER, LESS } from '../../language/condition.js';
import type { Described } from '../rasters/raster.js';

/** Ascending, disjoint, inclusive intervals of physical values. */
export type Intervals = readonly (readonly [low: number, high: number])[];

type Scaled = Pick<Described, 'name' | 'scale'>;

/** Throws for a layer stored with `keep: bins`, naming the edges nearest to `bound` if there is one. */
export function needValues({ name, scale: { edges } }: Scaled, purpose: string, bound?: number): void {
  if (!edges) return;
  const nearest =
    bound === undefined
      ? edges
      : [edges.findLast((edge) => edge <= bound), edges.find((edge) => edge > bound)].filter(
          (edge) => edge !== undefined,
        );
  const remedy = `Ask for counts, cells, quadrants or regions with >= or < on an edge, such as ${nearest.join(' or ')}.`;
  throw new IsoquadError('limit', 'bins-only', `${name} keeps only bins, and ${purpose} needs values. ${remedy}`, {
    extra: { edges: nearest },
  });
}

/** The values whose printed form compares with `bound` in an accepted way. */
export function acceptedValues(raster: Scaled, accepts: number, bound: number): Intervals {
  const { valueType, edges } = raster.scale;
  const isOnEdge =
    (accepts === LESS || accepts === (GREATER | EQUAL)) && (edges?.includes(bound) || bound === -Infinity);
  if (!isOnEdge) needValues(raster, `this comparison with ${bound}`, bound);
  if (Number.isNaN(bound)) return [];
  const first = firstPrintingAtLeast(bound, valueType);
  const before = adjacent(first, valueType, -1);
  const isHit = printed(first, valueType) === bound;
  const parts: [number, number][] = [];
  if (accepts & LESS) parts.push([-Infinity, before]);
  if (accepts & EQUAL && isHit) parts.push([first, first]);
  if (accepts & GREATER) parts.push([isHit ? adjacent(first, valueType, 1) : first, Infinity]);
  // Past either infinity `adjacent` gives NaN, which drops the part.
  return unite(
    raster,
    parts.filter(([low, high]) => low <= high),
  );
}

/** The union, with intervals that have no value between them joined. */
export function unite({ scale }: Scaled, intervals: Intervals): Intervals {
  const united: [number, number][] = [];
  for (const [low, high] of intervals.toSorted((a, b) => (a[0] < b[0] ? -1 : 1))) {
    const last = united.at(-1);
    if (last && (low <= last[1] || low === adjacent(last[1], scale.valueType, 1))) last[1] = Math.max(last[1], high);
    else united.push([low, high]);
  }
  return united;
}

export function intersect(a: Intervals, b: Intervals): Intervals {
  const shared: [number, number][] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    const [low, high] = [Math.max(a[i][0], b[j][0]), Math.min(a[i][1], b[j][1])];
    if (low <= high) shared.push([low, high]);
    if (a[i][1] < b[j][1]) i++;
    else j++;
  }
  return shared;
}
