// The expressions over time that the page offers by name, so that nobody needs to know their syntax.
import type { Layer } from '../../api/listings.js';

export const TIME_VIEWS = {
  change: 'Change',
  min: 'Lowest',
  max: 'Highest',
  mean: 'Mean',
  sum: 'Total',
  count: 'How often it matched',
} as const;

export interface TimeView {
  kind: keyof typeof TIME_VIEWS;
  /** A duration such as `6h`. */
  span: string;
  /** For `count`, the condition that is counted. */
  test?: string;
}

const SPANS = [
  '10s',
  '30s',
  '1m',
  '2m',
  '5m',
  '10m',
  '15m',
  '30m',
  '1h',
  '2h',
  '3h',
  '6h',
  '12h',
  '1d',
  '2d',
  '7d',
  '30d',
  '90d',
  '365d',
];
const UNITS: Record<string, [ms: number, name: string]> = {
  s: [1000, 'second'],
  m: [60_000, 'minute'],
  h: [3_600_000, 'hour'],
  d: [86_400_000, 'day'],
};

const msOf = (span: string): number => Number.parseFloat(span) * UNITS[span.slice(-1)][0];

export function spanWords(span: string): string {
  const count = Number.parseFloat(span);
  return `${count} ${UNITS[span.slice(-1)][1]}${count === 1 ? '' : 's'}`;
}

export function meanStepMs({ earliest, latest, sceneCount }: Layer): number {
  return (Date.parse(latest) - Date.parse(earliest)) / Math.max(1, sceneCount - 1);
}

/** From about one step to the first that holds all of the layer's scenes. */
export function spansFor(layer: Layer, stepMs: number): string[] {
  const first = SPANS.findIndex((span) => msOf(span) >= 0.9 * stepMs);
  const last = SPANS.findIndex((span) => msOf(span) > Date.parse(layer.latest) - Date.parse(layer.earliest));
  return first < 0 ? SPANS.slice(-1) : SPANS.slice(first, last < 0 ? undefined : Math.max(first, last) + 1);
}

/** A change looks a scan or a few back, and a composite about a dozen. */
export function usualSpan(kind: TimeView['kind'], spans: string[], stepMs: number): string {
  return spans.findLast((span) => msOf(span) <= (kind === 'change' ? 2.1 : 12.5) * stepMs) ?? spans[0];
}

export function timeViewValue({ kind, span, test }: TimeView, layer: string): string {
  return kind === 'change'
    ? `${layer} - prev(${layer}, ${span})`
    : `${kind}(${(kind === 'count' && test) || layer}, ${span})`;
}

/** Undefined for an expression that someone wrote in another form. */
export function readTimeView(value: string, layer: string): TimeView | undefined {
  const [, name, test, span] = /^(?:\w+ - )?(prev|min|max|mean|sum|count)\((.+), (\d+[smhd])\)$/.exec(value) ?? [];
  const view = { kind: name === 'prev' ? 'change' : name, span, test } as TimeView;
  return name && timeViewValue(view, layer) === value ? view : undefined;
}
