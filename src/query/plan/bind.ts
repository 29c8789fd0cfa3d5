// Gives each layer and call of a question its raster at each of some scans. A reduction does the same for its own scans.
import { IsoquadError } from '../../errors/errors.js';
import { isReduction, type LayerNode, layerNodes, type Reduction, storedLayer } from '../language/condition.js';
import { durationNeeded, lookBack, slackOf } from '../language/look-back.js';
import type { Raster, Reduced, Stored } from './rasters/raster.js';
import { ScanList } from './reduction.js';
import { coverageOf } from './scenes/coverage.js';
import { periodWarning, totalsWarning } from './scenes/intervals.js';
import { Lookup, type Period, SCENE_BATCH } from './scenes/lookup.js';
import { type Matched, matchScenes } from './scenes/match.js';
import { earlier, STEPS_WANTED, usualStep } from './scenes/steps.js';
import type { Survey } from './scenes/survey.js';

/** Gives the raster of each layer at one scan. */
export type BoundScan = () => Raster[];

type ReductionNode = LayerNode & { call: Reduction };

/** What a reduction covers at the scan of `time`. */
interface Span extends Period {
  time: number;
}

/** A cell's count has 16 bits. */
const MAX_SCANS = 65_535;
/** About the memory of one scan of a reduction, and of one of its nodes. */
const SCAN_BYTES = 200;
const NODE_BYTES = 600;

/** Throws unless every stored layer that these name exists, also inside calls. */
export async function needLayers(lookup: Lookup, layers: LayerNode[]): Promise<void> {
  for (const { layer } of lookBack({ layers })) await lookup.needLayer(layer);
}

function spanOf({ name, call: { spanMs } }: ReductionNode, lead: Stored, period: Period | undefined): Span {
  const { time, calendar } = lead;
  if (spanMs !== undefined)
    return { time, from: Math.floor(earlier(time, spanMs - slackOf(spanMs), calendar)) + 1, to: time + 1 };
  if (!period) throw durationNeeded(name);
  return { time, ...period };
}

function checkScanCount({ run }: Lookup, node: ReductionNode, count: number): void {
  const most = Math.min(MAX_SCANS, run.limits.scans);
  if (count <= most) return;
  const remedy = 'Give a shorter duration, or a later from or an earlier to, and join the answers.';
  const message = `${node.name.slice(0, 100)} would go through more than ${most} scans of ${storedLayer(node)} (limits.scans). ${remedy}`;
  throw new IsoquadError('limit', 'too-many-scans', message);
}

/** The scenes of a reduction's own first layer in a stretch of time. Too long a span is refused before most are fetched. */
async function leadsOf(lookup: Lookup, node: ReductionNode, spans: readonly Span[]): Promise<Stored[]> {
  const { scenes, limits } = lookup.run;
  const [layer, [{ from, to }], last] = [storedLayer(node), spans, spans[spans.length - 1]];
  const limit = Math.min(SCENE_BATCH, limits.scans + 1);
  const some = await lookup.scenes(layer, { from, to: last.to, order: 'asc', limit });
  if (some.length < limit) return some;
  checkScanCount(lookup, node, await scenes.countScenes(layer, { from, to, limit: limits.scans + 1 }));
  const rest = { from: some[limit - 1].time + 1, to: last.to, order: 'asc', limit: Infinity } as const;
  return some.concat(await lookup.scenes(layer, rest));
}

/** Returns a function that gives times which show the layer's step near a short span, which ends before `times[end]`. */
function stepTimes(
  lookup: Lookup,
  layer: string,
  { from, to }: Period,
  times: readonly number[],
): (end: number) => Promise<number[]> {
  let padded: { all: number[]; start: number } | undefined;
  const limit = STEPS_WANTED + 1;
  return async (end) => {
    if (!padded) {
      const before = from === undefined ? [] : await lookup.times(layer, { to: from, order: 'desc', limit });
      const wantsLater = to !== undefined && before.length < limit;
      const after = wantsLater ? await lookup.times(layer, { from: to, order: 'asc', limit }) : [];
      padded = { all: [...before, ...times, ...after], start: before.length };
    }
    // Earlier scenes come first, so that later ones seldom change what is said of a span.
    const start = Math.max(0, padded.start + end - limit);
    return padded.all.slice(start, start + limit);
  };
}

function warnOfIntervals({ run }: Lookup, { name, call }: ReductionNode, survey: Survey): void {
  const subject = `intervals of ${name}`;
  if (!run.notes.mayWarn(subject)) return;
  // With prev, the user has taken the totals apart.
  const addsTotals = call.name === 'sum' && !layerNodes(call.of).some((inner) => inner.call);
  const warning = (addsTotals && totalsWarning(survey)) || (call.spanMs === undefined && periodWarning(survey));
  if (warning) run.notes.warn(warning, subject);
}

/** For spans that follow one another without a gap, which therefore share one list of scans. */
async function bindStretch(lookup: Lookup, node: ReductionNode, spans: readonly Span[]): Promise<(() => Reduced)[]> {
  const { run } = lookup;
  const { name, call } = node;
  const [layer, inner] = [storedLayer(node), layerNodes(call.of)];
  const leads = await leadsOf(lookup, node, spans);
  const times = leads.map(({ time }) => time);
  lookup.hold(SCAN_BYTES * leads.length + NODE_BYTES * spans.length);

  const list = new ScanList(name, call, inner.length, leads.length);
  const [usedBefore, blankBefore] = [[0], [0]];
  const bound = await bindScans(lookup, inner, leads, await matchScenes(lookup, inner, leads), undefined);
  for (let i = 0; i < leads.length; i++) {
    const inputs = bound[i]?.();
    if (inputs) list.add(times[i], inputs);
    for (const input of inputs ?? []) if (input.kind === 'reduce') lookup.hold(8 * input.scans.length);
    usedBefore.push(list.scans.length);
    blankBefore.push(blankBefore[i] + Number(inputs?.some(({ low, high }) => low > high) ?? 0));
    if (i % 64 === 63 && run.due) await run.pause();
  }

  const timesAround = stepTimes(lookup, layer, { from: spans[0].from, to: spans[spans.length - 1].to }, times);
  const hasIntervals = !isReduction(inner[0]) && leads.some(({ interval }) => interval);
  const withIntervals = hasIntervals ? list.scans.map(({ inputs }) => inputs[0] as Stored) : [];
  const nodes: (() => Reduced)[] = [];
  let [first, end] = [0, 0];
  for (const span of spans) {
    while (times[first] < (span.from ?? -Infinity)) first++;
    while (times[end] < (span.to ?? Infinity)) end++;
    checkScanCount(lookup, node, end - first);
    const [from, to, own] = [usedBefore[first], usedBefore[end], times.slice(first, end)];
    const newest = to > from ? list.scans[to - 1].inputs : [await anyScene(lookup, layer, span.time)];
    const step = usualStep(own.length > STEPS_WANTED ? own : await timesAround(end), leads[0]?.calendar);
    const survey = {
      name,
      layer,
      span,
      times: own,
      step,
      used: to - from,
      withIntervals: withIntervals.slice(from, to).filter(({ interval }) => interval),
      blank: blankBefore[end] - blankBefore[first],
    };
    nodes.push(list.reduce(from, to, newest, coverageOf(run.notes, survey)));
    if (survey.withIntervals.length > 0) warnOfIntervals(lookup, node, survey);
    if (run.due) await run.pause();
  }
  return nodes;
}

/** A reduction without scans still has a grid: that of the layer at the time, or else its newest. */
async function anyScene({ run }: Lookup, layer: string, time: number): Promise<Stored> {
  const all = new Lookup(run, {});
  await all.needLayer(layer);
  return (await all.sceneAt(layer, time)) ?? ((await all.sceneAt(layer, Infinity)) as Stored);
}

async function bindReduction(
  lookup: Lookup,
  node: ReductionNode,
  leads: readonly Stored[],
  period: Period | undefined,
): Promise<(() => Reduced)[]> {
  const spans = await lookup.map(leads, (lead) => spanOf(node, lead, period));
  const stretches: (() => Reduced)[][] = [];
  for (let first = 0, end = 1; first < spans.length; first = end++) {
    // Spans that meet but for the slack, such as those of hourly sums at hourly scans, are fetched together too.
    const reach = 2 * slackOf(node.call.spanMs ?? 0);
    while (end < spans.length && (spans[end].from ?? 0) - reach <= (spans[end - 1].to ?? Infinity)) end++;
    stretches.push(await bindStretch(lookup, node, spans.slice(first, end)));
  }
  return stretches.flat();
}

/**
 * `matched` has the stored scenes of each of `leads`. A scan that lacks one is undefined, and the scenes of the others
 * are noted as used. `period` is what a reduction without a duration covers.
 */
export async function bindScans(
  lookup: Lookup,
  layers: readonly LayerNode[],
  leads: readonly Stored[],
  matched: readonly Matched[],
  period: Period | undefined,
): Promise<(BoundScan | undefined)[]> {
  const isWhole = await lookup.map(matched, (scenes) => {
    if (scenes.includes(undefined)) return false;
    for (const scene of scenes) if (scene) lookup.run.notes.use(scene);
    return true;
  });
  if (!layers.some(isReduction)) return matched.map((scenes, i) => (isWhole[i] ? () => scenes as Raster[] : undefined));

  const wholeLeads = leads.filter((_, i) => isWhole[i]);
  const reduced: (() => Reduced)[][] = [];
  for (const node of layers) {
    reduced.push(isReduction(node) ? await bindReduction(lookup, node, wholeLeads, period) : []);
  }
  let wholeCount = 0;
  return matched.map((scenes, i) => {
    if (!isWhole[i]) return undefined;
    const place = wholeCount++;
    return () => scenes.map((scene, layer) => scene ?? reduced[layer][place]());
  });
}
