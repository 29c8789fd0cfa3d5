import LineString from 'ol/geom/LineString.js';
import Point from 'ol/geom/Point.js';
import { fromLonLat } from 'ol/proj.js';
import type uPlot from 'uplot';
import type { Answer, Track, TrackStep } from '../../api/answers.js';
import type { ListedScene } from '../../api/listings.js';
import { getJson } from '../api/client.js';
import { WORLD } from '../map/places.js';
import type { SceneMap } from '../map/scene-map.js';
import { timeChart } from '../page/chart.js';
import { byId, element, say, setInput, setRows } from '../page/dom.js';
import { area, counted, duration, rounded, scaled, utc, whole } from '../page/format.js';
import type { Store } from '../page/state.js';
import type { Question } from '../question/question.js';

/** Tracks are found over this many scenes, so that they stay the same while the timeline plays through them. */
const SCANS = 48;
const LISTED = 30;
const MOST = 5000;
const COMPASS = ['N', 'NE', 'E', 'SE', 'S', 'SW', 'W', 'NW'];

const secondsOf = ({ start, end }: Track): number => (Date.parse(end) - Date.parse(start)) / 1000;
const sizeOf = ({ areaKm2, cells }: TrackStep): number => areaKm2 ?? cells;
const peakOf = ({ steps }: Track): number => Math.max(...steps.map(sizeOf));
const isSameStep = (a: TrackStep, b: TrackStep | undefined): boolean =>
  a.time === b?.time && a.cells === b.cells && String(a.centroid) === String(b.centroid);
const sizeWords = (track: Track): string =>
  track.peakAreaKm2 === null ? counted(peakOf(track), 'cell') : area(track.peakAreaKm2);

function motionWords({ speedKmh, heading }: Track): string {
  return speedKmh === null
    ? ''
    : `${rounded(speedKmh, 2)} km/h${heading === null ? '' : ` ${COMPASS[Math.round(heading / 45) % 8]}`}`;
}

/** In one piece across the antimeridian. */
function pathOf(steps: (TrackStep | undefined)[]): LineString | undefined {
  const points = steps.flatMap((step) => (step?.centroid ? [fromLonLat(step.centroid)] : []));
  for (let i = 1; i < points.length; i++) points[i][0] += WORLD * Math.round((points[i - 1][0] - points[i][0]) / WORLD);
  return points.length > 1 ? new LineString(points) : undefined;
}

/** The regions of the matches followed through time: a list, paths that grow as the timeline plays, and one track's life. */
export class TrackList {
  private readonly store: Store;
  private readonly map: SceneMap;
  private loaded: { key: string; tracks: Track[]; total: number } | undefined;
  private chart: uPlot | undefined;

  constructor(store: Store, map: SceneMap) {
    this.store = store;
    this.map = map;
    const least = byId<HTMLInputElement>('min-cells');
    least.onchange = () =>
      store.update({ minCells: least.valueAsNumber >= 1 ? Math.round(least.valueAsNumber) : undefined });
    byId('close-track').onclick = () => store.update({ track: undefined });
  }

  clear(note: string): void {
    setRows('tracks', [element('li', 'hint', note)]);
    say('track-total', undefined);
    byId('track').hidden = true;
    for (const kind of ['tracks', 'track', 'ahead', 'joins', 'heads'] as const) this.map.marks.set(kind, []);
  }

  async load(question: Question, count: number, scenes: readonly ListedScene[], signal: AbortSignal): Promise<void> {
    const { scene, selection, isNarrowed } = question;
    const { state } = this.store;
    if (!isNarrowed) return this.clear('Choose a range to follow its regions through time.');
    if (scenes.length < 2) return this.clear('This layer has only one scene.');
    // Specks would bury the storms, but a fire is a few cells. The choice then stays, so that the tracks do.
    if (state.minCells === undefined) return this.store.update({ minCells: count > 2000 ? 50 : 1 });
    setInput('min-cells', state.minCells);
    const end = scenes.length - SCANS * Math.floor((scenes.length - 1 - scenes.indexOf(scene)) / SCANS);
    const span = scenes.slice(Math.max(0, end - SCANS - 1), end);
    const period = { from: span[0].time, to: new Date(Date.parse(span[span.length - 1].time) + 1).toISOString() };
    const query = {
      ...selection,
      time: undefined,
      ...period,
      minCells: state.minCells,
      minDuration: '1ms',
      limit: MOST,
    };
    const key = JSON.stringify([query, span.map(({ revision }) => revision)]);
    const chosen = this.loaded?.tracks.find(({ id }) => id === state.track);
    if (this.loaded?.key !== key)
      this.loaded = { key, ...(await getJson<Answer<'tracks'>>('v1/tracks', query, signal)) };
    const { tracks, total } = this.loaded;
    // An id names a track's first region, so it changes when a new scan moves the period past that one.
    const renamed = chosen && tracks.find(({ steps }) => steps.some((step) => isSameStep(step, chosen.steps.at(-1))));
    if (renamed && renamed.id !== state.track) return this.store.update({ track: renamed.id });
    if (total === 0) return this.clear('No region lasts from one scan to the next.');
    say('track-total', `${total > MOST ? `The first ${whole(MOST)} of ` : ''}${whole(total)} in ${span.length} scans`);
    this.draw(tracks, scene.time);
    const isAlive = ({ start, end }: Track): number => Number(start <= scene.time && end >= scene.time);
    const listed = tracks.toSorted((a, b) => isAlive(b) - isAlive(a) || peakOf(b) - peakOf(a)).slice(0, LISTED);
    setRows(
      'tracks',
      listed.map((track) => this.row(track, isAlive(track) > 0)),
    );
    this.showLife(
      tracks,
      tracks.find(({ id }) => id === state.track),
    );
  }

  private draw(tracks: Track[], now: string): void {
    const { marks } = this.map;
    const stepOf = (id: string | null, test: (step: TrackStep) => boolean, isLast: boolean): TrackStep | undefined =>
      tracks.find((track) => track.id === id)?.steps[isLast ? 'findLast' : 'find'](test);
    const begun = tracks.filter(({ start }) => start <= now);
    const joins = begun.flatMap(({ steps, start, end, splitFrom, mergedInto }) => [
      splitFrom ? pathOf([stepOf(splitFrom, ({ time }) => time < start, true), steps[0]]) : undefined,
      mergedInto && end < now ? pathOf([steps.at(-1), stepOf(mergedInto, ({ time }) => time > end, false)]) : undefined,
    ]);
    marks.set('joins', joins);
    marks.set(
      'tracks',
      begun.map(({ steps }) => pathOf(steps.filter(({ time }) => time <= now))),
    );
    marks.set(
      'ahead',
      begun.map(({ steps }) => pathOf(steps.filter(({ time }) => time >= now))),
    );
    const heads = begun.map(({ steps }) => steps.find(({ time }) => time === now)?.centroid);
    marks.set(
      'heads',
      heads.map((centroid) => (centroid ? new Point(fromLonLat(centroid)) : undefined)),
    );
  }

  private row(track: Track, isAlive: boolean): HTMLElement {
    const parts = [
      element('span', 'size', sizeWords(track)),
      element('span', 'hint', duration(secondsOf(track))),
      element('span', 'hint', motionWords(track)),
    ];
    const button = element('button', '', element('span', isAlive ? 'alive' : 'ended', '●'), ...parts);
    button.title = `From ${utc(track.start)} to ${utc(track.end)}. Click to see its life.`;
    button.ariaPressed = String(track.id === this.store.state.track);
    button.onclick = () =>
      this.store.update({ track: track.id, cell: undefined, ...(!isAlive && { time: track.start }) });
    return element('li', '', button);
  }

  private showLife(tracks: Track[], track: Track | undefined): void {
    byId('track').hidden = !track || Boolean(this.store.state.cell);
    this.map.marks.set('track', [track && pathOf(track.steps)]);
    if (!track || byId('track').hidden) return;
    const others = (key: 'splitFrom' | 'mergedInto'): number =>
      tracks.filter((other) => other[key] === track.id).length;
    const facts = [
      `${duration(secondsOf(track))} from ${utc(track.start)}`,
      motionWords(track),
      track.splitFrom && 'split from another',
      track.mergedInto && 'merged into another',
      others('mergedInto') > 0 && `took in ${others('mergedInto')}`,
      others('splitFrom') > 0 && `shed ${others('splitFrom')}`,
    ];
    say('track-title', `Up to ${sizeWords(track)}`);
    say('track-facts', facts.filter(Boolean).join(' · '));
    const lines = [{ label: 'Size', colour: '#ffc857' }];
    this.chart ??= timeChart(byId('track-series'), {
      lines,
      height: 130,
      span: 1,
      ceiling: 1,
      zooms: true,
      format: (value) => scaled(value),
    });
    this.chart.setData([track.steps.map(({ time }) => Date.parse(time) / 1000), track.steps.map(sizeOf)]);
  }
}
