/** No revision up to `revision` may be given again at a time in `[from, to]`. */
export interface RevisionSpan {
  from: number;
  to: number;
  revision: number;
}

/**
 * Beyond this many, the two nearest spans are joined, so a layer's record stays small however long retention runs. The
 * cost is that a scene which is later filled in between them does not start at revision 1.
 */
export const MAX_SPANS = 32;

export function usedAt(spans: readonly RevisionSpan[], time: number): number {
  return Math.max(0, ...spans.map(({ from, to, revision }) => (from <= time && time <= to ? revision : 0)));
}

const contains = (a: RevisionSpan, b: RevisionSpan): boolean =>
  a.from <= b.from && b.to <= a.to && b.revision <= a.revision;

/** Gives `spans` itself if it has them all. */
export function addSpans(spans: RevisionSpan[], added: readonly RevisionSpan[]): RevisionSpan[] {
  let all = spans;
  for (const span of added) {
    if (all.some((other) => contains(other, span))) continue;
    all = [...all.filter((other) => !contains(span, other)), span].sort((a, b) => a.from - b.from);
    if (all.length > MAX_SPANS) joinNearest(all);
  }
  return all;
}

function joinNearest(spans: RevisionSpan[]): void {
  const gaps = spans.slice(1).map(({ from }, at) => from - spans[at].to);
  const at = gaps.indexOf(Math.min(...gaps));
  const [a, b] = [spans[at], spans[at + 1]];
  spans.splice(at, 2, { from: a.from, to: Math.max(a.to, b.to), revision: Math.max(a.revision, b.revision) });
}
