// All that the page shows follows from this state, which lives in the URL's fragment.
import type { Box, Pair } from '../../api/answers.js';

const text = (given: string): string | undefined => given || undefined;
const number = (given: string): number | undefined =>
  given.trim() && Number.isFinite(Number(given)) ? Number(given) : undefined;
const numbers =
  <T extends number[]>(length: T['length']) =>
  (given: string): T | undefined => {
    const values = given.split(',').map(number);
    return values.length === length && !values.includes(undefined) ? (values as T) : undefined;
  };

/** Those that the API has too bear its names. */
const READERS = {
  view: text,
  layer: text,
  value: text,
  min: number,
  max: number,
  where: text,
  tolerance: text,
  /** Without it the page follows the newest scene. */
  time: text,
  bbox: numbers<Box>(4),
  window: numbers<Box>(4),
  colormap: text,
  rescale: numbers<Pair>(2),
  quadrants: (given: string): true | undefined => given === 'true' || undefined,
  /** The list under the answer: `tracks`, `zones`, or without it the regions. */
  list: text,
  /** The size from which a region is tracked, and the id of the track whose life is shown. */
  minCells: number,
  track: text,
  /** Longitude and latitude, or column and row where the scene has no positions. */
  cell: numbers<Pair>(2),
  /** The map's centre and zoom. */
  at: numbers<[lon: number, lat: number, zoom: number]>(3),
};

export type State = { [Name in keyof typeof READERS]?: ReturnType<(typeof READERS)[Name]> };

/** Browsers limit how often a page may write its history. */
const WRITE_MS = 350;

export function fragmentOf(state: State): string {
  const given = Object.entries(state).filter(([, value]) => value !== undefined);
  return `#${given.map(([name, value]) => `${name}=${encodeURIComponent(String(value)).replace(/%2C|%3A/g, decodeURIComponent)}`).join('&')}`;
}

function stateOf(fragment: string): State {
  const given = new URLSearchParams(fragment.slice(1));
  return Object.fromEntries(Object.entries(READERS).map(([name, read]) => [name, read(given.get(name) ?? '')]));
}

export class Store {
  state: State = stateOf(location.hash);
  private readonly listeners: ((before: State) => void)[] = [];
  private timer: number | undefined;

  constructor() {
    addEventListener('hashchange', () => this.become(stateOf(location.hash)));
  }

  subscribe(listener: (before: State) => void): void {
    this.listeners.push(listener);
  }

  update(change: State): void {
    this.timer ??= setTimeout(() => this.write(), WRITE_MS);
    this.become({ ...this.state, ...change });
  }

  /** A change that the Back button undoes. */
  navigate(change: State): void {
    this.write();
    history.pushState(null, '');
    this.update(change);
  }

  private write(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    history.replaceState(null, '', fragmentOf(this.state));
  }

  private become(state: State): void {
    const before = this.state;
    this.state = state;
    for (const listener of this.listeners) listener(before);
  }
}
