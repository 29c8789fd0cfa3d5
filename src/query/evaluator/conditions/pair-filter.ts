// When a comparison of two layers gets a table, how tables are shared, and how one is applied to a page.
import { LRUCache } from 'lru-cache';
import { keyBytes, keyFinder, keyValues, meaningfulKeys } from '../../../bmmq/keys.js';
import { inputIndex, noBounds } from '../../plan/bounds/bounds.js';
import type { ComparisonTest, Input } from '../../plan/bounds/condition-test.js';
import type { StoredView } from '../views/stored-view.js';
import { MASK_BYTES } from '../views/view.js';
import { buildPairTable, type KeyValues, type PairTable } from './pair-table.js';
import type { Compiling, MaskFilter } from './terms.js';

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
/** Without this much working memory left, a comparison stays in float64 and leaves the rest to values. */
const SPARED_BYTES = 48 * 2 ** 20;

const bytesOf = (table: PairTable): number => table.entries.byteLength + table.envelopes.byteLength;
const known = new LRUCache<string, Known>({
  maxSize: 8 * 2 ** 20,
  sizeCalculation: ({ table }, name) => 2 * name.length + 512 + (table ? bytesOf(table) : 0),
});

/** Layers are named by their order, so that a table serves every scan and every layer with the same scales. */
function nameOf({ comparison }: ComparisonTest, pair: readonly Input[]): string {
  const form = JSON.stringify(comparison, (_, part) => {
    if (typeof part === 'number') return Object.is(part, -0) ? '-0' : String(part);
    return part?.kind === 'layer' ? inputIndex(pair, part.name) : part;
  });
  return form + JSON.stringify(pair.map(({ scale }) => scale));
}

function covers(span: Span | undefined, needed: Span): boolean {
  return span !== undefined && needed.every(([first, last], i) => span[i][0] <= first && last <= span[i][1]);
}

/** The keys that are needed, those of earlier scenes, and a margin for the scenes to come. */
function widened(needed: Span, before: Span, pair: readonly Input[]): Span {
  return needed.map(([first, last], i) => {
    const [least, greatest] = meaningfulKeys(pair[i].scale).map(Number);
    const margin = (last - first) >> 3;
    return [
      Math.max(least, Math.min(first - margin, before[i][0])),
      Math.min(greatest, Math.max(last + margin, before[i][1])),
    ];
  });
}

function build(span: Span, test: ComparisonTest, inputs: readonly Input[]): Known {
  const keys = span.map(
    ([first, last], i): KeyValues => ({ first, values: keyValues(inputs[test.inputs[i]].scale, first, last) }),
  );
  const bounds = inputs.map(noBounds);
  // The layer with fewer keys makes the smaller table.
  for (const index of keys[0].values.length <= keys[1].values.length ? [0, 1] : [1, 0]) {
    const [own, other] = [bounds[test.inputs[index]], bounds[test.inputs[1 - index]]];
    const table = buildPairTable(keys[index], keys[1 - index], (value, oneEnd, otherEnd) => {
      own.low = value;
      own.high = value;
      other.low = Math.min(oneEnd, otherEnd);
      other.high = Math.max(oneEnd, otherEnd);
      return test.verdict(bounds);
    });
    if (table) return { span, table, index, blocks: 0 };
  }
  return { span, index: 0, blocks: 0 };
}

function tableFilter(
  { table, index }: Known,
  test: ComparisonTest,
  { run, scratch }: Compiling,
): MaskFilter | undefined {
  if (!table || scratch.freeBytes < SPARED_BYTES) return undefined;
  const { kernels, explain } = run;
  const tableAt = scratch.once(table, () =>
    scratch.constant(bytesOf(table), (address) => {
      const words = new Uint16Array(kernels.buffer, address, bytesOf(table) / 2);
      words.set(table.envelopes);
      words.set(table.entries, table.envelopes.length);
    }),
  );
  const [own, other] = [test.inputs[index], test.inputs[1 - index]];
  const entries = table.envelopes.byteLength - 4 * table.first;
  const envelopes = -16 * table.first;
  return (views, col, row, mask) => {
    const indexPage = (views[own] as StoredView).pageAt(col, row);
    const otherPage = (views[other] as StoredView).pageAt(col, row);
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
export function pairFilter(test: ComparisonTest, general: MaskFilter, compiling: Compiling): MaskFilter {
  const { inputs, run } = compiling;
  const pair = test.inputs.map((index) => inputs[index]);
  const fitsTable = ({ hasKeys, scale, low, high }: Input): boolean =>
    hasKeys && keyBytes(scale.sampleType) === 2 && low <= high;
  if (pair.length !== 2 || !pair.every(fitsTable)) return general;
  let name = '';
  let needed: Span = [];
  let chosen: MaskFilter | undefined;

  const choose = (): Known => {
    name ||= nameOf(test, pair);
    if (needed.length === 0)
      needed = pair.map(({ scale, low, high }) => keyFinder(scale)(low, high).map(Number) as Span[0]);
    let found = known.get(name) ?? { index: 0, blocks: 0 };
    const keys = Math.min(...needed.map(([first, last]) => last - first));
    if (!covers(found.span, needed) && found.blocks * KEYS_PER_BLOCK >= keys) {
      const wide = build(widened(needed, found.span ?? needed, pair), test, inputs);
      // The margin may hold what the scenes do not, such as a divisor of zero.
      found = wide.table ? wide : build(needed, test, inputs);
    }
    known.set(name, found);
    if (covers(found.span, needed)) chosen = tableFilter(found, test, compiling) ?? general;
    return found;
  };

  return (views, col, row, mask) => {
    const found = chosen ? undefined : choose();
    const before = run.explain.blocksCompared;
    (chosen ?? general)(views, col, row, mask);
    // Looking at a page's directory costs as much as a few blocks.
    if (found && !chosen) found.blocks += run.explain.blocksCompared - before + 4;
  };
}
