// What a webhook is sent: the match itself, or a sentence about it for a chat.
import type { Match } from '../api/activity.js';
import type { RegionProperties } from '../api/answers.js';
import { formatTime } from '../config/time.js';
import { counted } from '../errors/counted.js';
import type { Watch } from './definition.js';

export interface MessageContext {
  /** Of the reported values. */
  units?: string;
  consoleUrl?: string;
}

/** Slack gives these three characters a meaning, as in `<!channel>`, and takes entities for them. */
function escaped(text: string): string {
  return text
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/\p{Cc}+/gu, ' ');
}

const amount = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 4 });

function conditionOf({ selection: { where, value, layer, min, max }, needs }: Watch): string {
  const subject = value ?? layer ?? needs[0].layer;
  const parts = [where, min !== undefined && `${subject} >= ${min}`, max !== undefined && `${subject} < ${max}`];
  return parts.filter(Boolean).join(' and ') || `${subject} has a value`;
}

function describe({ cells, areaKm2, centroid, window, min, max }: RegionProperties, units: string | undefined): string {
  const size = areaKm2 ? `${amount(areaKm2)} km²` : counted(cells, 'cell');
  const degrees = (value: number, signs: string): string => `${Math.abs(value).toFixed(2)}°${signs[value < 0 ? 1 : 0]}`;
  const place = centroid
    ? `${degrees(centroid[1], 'NS')} ${degrees(centroid[0], 'EW')}`
    : `column ${window[0]}, row ${window[1]}`;
  if (typeof min !== 'number' || typeof max !== 'number') return `${size} at ${place}`;
  return `${size} at ${place}, with values from ${amount(min)} to ${amount(max)}${units ? ` ${units}` : ''}`;
}

function linkOf({ selection, needs }: Watch, { time, regions: [largest] }: Match, consoleUrl: string): string {
  const { geometry: _, allTouched: __, ...shown } = selection;
  const state = { layer: needs[0].layer, ...shown, time, ...(largest?.centroid && { at: [...largest.centroid, 7] }) };
  const pairs = Object.entries(state).map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`);
  return `<${escaped(`${consoleUrl.split('#')[0].replaceAll('|', '%7C')}#${pairs.join('&')}`)}|Open the map>`;
}

function sentenceOf(watch: Watch, match: Match, { units, consoleUrl }: MessageContext): string {
  const { total, count, regions, warnings = [], test } = match;
  const found = total === null ? counted(count, 'cell') : counted(total, watch.maxGapMs ? 'new region' : 'region');
  const when = `${match.time.slice(0, 10)} ${match.time.slice(11, 16)} UTC`;
  const text = [
    test && 'This is a test, and nothing has matched.',
    `${watch.name} (${watch.pipeline}) found ${found} at ${when} where ${conditionOf(watch)}.`,
    regions.length > 0 && `${regions.length > 1 ? 'The largest' : 'It'} covers ${describe(regions[0], units)}.`,
    ...warnings,
  ];
  return escaped(text.filter(Boolean).join(' ')) + (consoleUrl ? ` ${linkOf(watch, match, consoleUrl)}` : '');
}

export function bodyOf(watch: Watch, match: Match, context: MessageContext): string {
  return JSON.stringify(watch.format === 'slack' ? { text: sentenceOf(watch, match, context) } : match);
}

/** It has the form of a real match, so that a receiver's own code is tried too. */
export function trialMatch({ name, pipeline }: Watch): Match {
  const time = formatTime(Date.now());
  return {
    id: `test_${Date.now()}`,
    watch: name,
    pipeline,
    time,
    scenes: {},
    count: 0,
    total: 0,
    regions: [],
    test: true,
  };
}
