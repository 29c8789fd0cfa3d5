// When a comparison of two layers gets a table, how tables are shared, and how one is applied to a page.
import { LRUCache } from 'lru-cache';
import type { Explain } from '../../../api/answers.js';
import { keyBytes, keyValues, meaningfulKeys } from '../../../bmmq/keys.js';
import type { Comparison } from '../../language/condition.js';
import type { Scratch } from '../cache/scratch.js';
import { SceneView } from '../views/stored-view.js';
import { MASK_BYTES, type MaskFilter, type View } from '../views/view.js';
import { buildPairTable, type KeyValues, type PairTable } from './pair-table.js';
import type { TermContext } from './terms.js';

type PairContext = TermContext & { explain: Explain };

/** The first and last key of each of the two layers. */
type Span = [first: number, last: number][];

/** What is known of one comparison on one pair of scales, whichever scenes it is asked of. */
interface Known {
  /** The keys for which a table was last tried. */
  span?: Span;
  table?: PairTable;
  /** Which of the two layers is the table's index. */
  index: number;
  /** The blocks that have been compared in float64 since then. */
  blocks: number;
}

/** Building this many entries takes about as long as comparing one block in float64. */
const KEYS_PER_BLOCK = 4;
/** Further tables of one selection would use up its working memory, so their comparisons stay in float64. */
const MAX_PLACED_BYTES = 8 * 2 ** 20;

const bytesOf = (table: PairTable): number => table.entries.byteLength + table.envelopes.byteLength;
const known = new LRUCache<string, Known>({
  maxSize: 8 * 2 ** 20,
  sizeCalculation: ({ table }, name) => 2 * name.length + 512 + (table ? bytesOf(table) : 0),
});
/** The scans of a reduction share one copy of a table in their working memory. */
const placed = new WeakMap<Scratch, Map<PairTable, () => number>>();

/** Layers are named by their order, so that a table serves every scan and every layer with the same scales. */
function nameOf(comparison: Comparison, views: readonly View[], context: PairContext): string {
  const form = JSON.stringify(comparison, (_, part) => {
    if (typeof part === 'number') return Object.is(part, -0) ? '-0' : String(part);
    return part?.kind === 'layer' ? views.indexOf(context.view(part.name)) : part;
  });
  return form + JSON.stringify(views.map(({ scene }) => scene.scale));
}

function covers(span: Span | undefined, needed: Span): boolean {
  return span !== undefined && needed.every(([first, last], i) => span[i][0] <= first && last <= span[i][1]);
}

/** The keys that are needed, those of earlier scenes, and a margin for the scenes to come. */
function widened(needed: Span, before: Span, views: readonly View[]): Span {
  return needed.map(([first, last], i) => {
    const [least, greatest] = meaningfulKeys(views[i].scene.scale).map(Number);
    const margin = (last - first) >> 3;
    return [
      Math.max(least, Math.min(first - margin, before[i][0])),
      Math.min(greatest, Math.max(last + margin, before[i][1])),
    ];
  });
}

function build(span: Span, views: readonly View[], verdict: () => number): Known {
  const keys = span.map(
    ([first, last], i): KeyValues => ({ first, values: keyValues(views[i].scene.scale, first, last) }),
  );
  // The layer with fewer keys makes the smaller table.
  for (const index of keys[0].values.length <= keys[1].values.length ? [0, 1] : [1, 0]) {
    const [indexView, otherView] = [views[index], views[1 - index]];
    const table = buildPairTable(keys[index], keys[1 - index], (value, oneEnd, otherEnd) => {
      indexView.low = value;
      indexView.high = value;
      otherView.low = Math.min(oneEnd, otherEnd);
      otherView.high = Math.max(oneEnd, otherEnd);
      return verdict();
    });
    if (table) return { span, table, index, blocks: 0 };
  }
  return { span, index: 0, blocks: 0 };
}

function place(table: PairTable, { scratch, kernels }: PairContext): (() => number) | undefined {
  const tables = placed.get(scratch) ?? new Map<PairTable, () => number>();
  placed.set(scratch, tables);
  if (!tables.has(table) && [...tables.keys()].reduce((sum, one) => sum + bytesOf(one), 0) < MAX_PLACED_BYTES) {
    const write = (address: number): void => {
      const words = new Uint16Array(kernels.buffer, address, bytesOf(table) / 2);
      words.set(table.envelopes);
      words.set(table.entries, table.envelopes.length);
    };
    tables.set(table, scratch.constant(bytesOf(table), write));
  }
  return tables.get(table);
}

function tableFilter({ table, index }: Known, views: SceneView[], context: PairContext): MaskFilter | undefined {
  const tableAt = table && place(table, context);
  if (!table || !tableAt) return undefined;
  const { kernels, explain } = context;
  const [indexView, otherView] = [views[index], views[1 - index]];
  const entries = table.envelopes.byteLength - 4 * table.first;
  const envelopes = -16 * table.first;
  return (col, row, mask) => {
    const indexPage = indexView.pageAt(col, row);
    const otherPage = otherView.pageAt(col, row);
    if (!indexPage || !otherPage) {
      kernels.bytes.fill(0, mask, mask + MASK_BYTES);
      return;
    }
    const at = tableAt();
    const compared = kernels.call.keepPairs(indexPage, otherPage, at + entries, at + envelopes, table.isInverted, mask);
    explain.blocksCompared += compared;
  };
}

/**
 * Compares two layers of 16-bit keys through a table, and anything else with `general`, which adds the blocks that it
 * compares to `explain`. A table is built only once `general` has taken as long as that will, so a small question never
 * pays for one.
 */
export function pairFilter(
  comparison: Comparison,
  views: readonly View[],
  verdict: () => number,
  general: MaskFilter,
  context: PairContext,
): MaskFilter {
  const pair = views.filter(
    (view): view is SceneView => view instanceof SceneView && keyBytes(view.scene.scale.sampleType) === 2,
  );
  if (views.length !== 2 || pair.length !== 2 || pair[0] === pair[1] || pair.some(({ scene }) => scene.valid === 0))
    return general;
  const { explain } = context;
  let name = '';
  let needed: Span = [];
  let chosen: MaskFilter | undefined;

  const choose = (): Known => {
    name ||= nameOf(comparison, pair, context);
    if (needed.length === 0) needed = pair.map((view) => view.keys().map(Number) as Span[0]);
    let found = known.get(name) ?? { index: 0, blocks: 0 };
    const keys = Math.min(...needed.map(([first, last]) => last - first));
    if (!covers(found.span, needed) && found.blocks * KEYS_PER_BLOCK >= keys) {
      const wide = build(widened(needed, found.span ?? needed, pair), pair, verdict);
      // The margin may hold what the scenes do not, such as a divisor of zero.
      found = wide.table ? wide : build(needed, pair, verdict);
    }
    known.set(name, found);
    if (covers(found.span, needed)) chosen = tableFilter(found, pair, context) ?? general;
    return found;
  };

  return (col, row, mask) => {
    const found = chosen ? undefined : choose();
    const before = explain.blocksCompared;
    (chosen ?? general)(col, row, mask);
    // Looking at a page's directory costs as much as a few blocks.
    if (found && !chosen) found.blocks += explain.blocksCompared - before + 4;
  };
}
