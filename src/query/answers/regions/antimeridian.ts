// Cuts outlines at the antimeridian and the poles, keeping them valid.
//
// The rings are taken apart into edges, closed along the border of the world and put together again face by face.
// General clippers were tried and leave interiors disconnected where holes touch at corners, as these often do.

import type { Position } from '../../../raster/places/places.js';
import { Shape } from '../../../raster/places/shape.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';

/** Longitude, latitude, longitude... in whole units, not closed, with the inside on the left. */
export type Ring = number[];

export const UNITS_PER_DEGREE = 1e7;
export const HALF_TURN = 180 * UNITS_PER_DEGREE;
export const POLE = 90 * UNITS_PER_DEGREE;

/** About what cutting holds for each vertex. */
export const CUT_VERTEX_BYTES = 480;
/** Shells are sought by bands of latitude. */
const BANDS = 2048;

interface Vertex {
  x: number;
  y: number;
  /** Where the edges that leave it go. */
  out: Vertex[];
}

/** The distance anticlockwise along the border from its south-west corner; undefined off the border. */
function alongBorder({ x, y }: Vertex): number | undefined {
  if (y === -POLE) return x + HALF_TURN;
  if (x === HALF_TURN) return 2 * HALF_TURN + POLE + y;
  if (y === POLE) return 4 * HALF_TURN - x;
  return x === -HALF_TURN ? 5 * HALF_TURN + POLE - y : undefined;
}

function twiceArea(ring: readonly Vertex[]): number {
  return ring.reduce((sum, a, i) => {
    const b = ring[(i + 1) % ring.length];
    return sum + (a.x - b.x) * (a.y + b.y - 2 * ring[0].y);
  }, 0);
}

class Edges {
  readonly vertices = new Map<string, Vertex>();
  /** For vertices on the border, the edges that arrive less those that leave. */
  private readonly balance = new Map<Vertex, number>();
  private area: number = 0;

  /** Takes the shorter way round. */
  add(x0: number, y0: number, x1: number, y1: number): void {
    // A pole has every longitude.
    let from = Math.abs(y0) === POLE ? x1 : x0;
    let to = Math.abs(y1) === POLE ? from : x1 - 2 * HALF_TURN * Math.round((x1 - from) / (2 * HALF_TURN));
    if (Math.abs(y0) === POLE && y0 === y1) return;
    if (from === -HALF_TURN && to <= from) [from, to] = [HALF_TURN, to + 2 * HALF_TURN];
    if (from === HALF_TURN && to === from) return;
    if (Math.abs(to) <= HALF_TURN) {
      this.link(this.at(from, y0), this.at(to, y1));
      return;
    }
    const seam = Math.sign(to) * HALF_TURN;
    const y = Math.round(y0 + ((y1 - y0) * (seam - from)) / (to - from));
    this.link(this.at(from, y0), this.at(seam, y));
    this.link(this.at(-seam, y), this.at(to - 2 * seam, y1));
  }

  /** Follows the border from each place where an outline arrives to the next where one leaves. */
  closeAlongBorder(): void {
    const corners = [0, 1, 2, 3].map((i) => this.at(i & 1 ? HALF_TURN : -HALF_TURN, i & 2 ? POLE : -POLE));
    const stops = [...new Set([...this.balance.keys(), ...corners])].sort(
      (a, b) => (alongBorder(a) as number) - (alongBorder(b) as number),
    );
    let depth = 0;
    const depths = stops.map((stop) => (depth += this.balance.get(stop) ?? 0));
    const outside = depths.reduce((a, b) => Math.min(a, b));
    // With only holes left, the outer ring was the border itself.
    const isWorld = depths.every((one) => one === outside) && this.area <= 0;
    for (const [i, stop] of stops.entries())
      if (isWorld || depths[i] > outside) stop.out.push(stops[(i + 1) % stops.length]);
  }

  private at(x: number, y: number): Vertex {
    const key = `${x} ${y}`;
    const vertex = this.vertices.get(key) ?? { x, y, out: [] };
    this.vertices.set(key, vertex);
    return vertex;
  }

  private link(from: Vertex, to: Vertex): void {
    if (from === to) return;
    // The two sides of a grid that goes all the way round cancel.
    const back = to.out.indexOf(from);
    if (back >= 0) to.out.splice(back, 1);
    else from.out.push(to);
    this.area += (from.x - to.x) * (from.y + to.y);
    if (alongBorder(from) !== undefined) this.balance.set(from, (this.balance.get(from) ?? 0) - 1);
    if (alongBorder(to) !== undefined) this.balance.set(to, (this.balance.get(to) ?? 0) + 1);
  }
}

/** Of the edges that leave `at`, the sharpest turn to the left, which stays on the same face. */
function leftmost(before: Vertex, at: Vertex, choices: readonly Vertex[]): Vertex {
  const [dx, dy] = [at.x - before.x, at.y - before.y];
  const turn = ({ x, y }: Vertex): number =>
    Math.atan2(dx * (y - at.y) - dy * (x - at.x), dx * (x - at.x) + dy * (y - at.y));
  return choices.reduce((best, choice) => (turn(choice) > turn(best) ? choice : best));
}

/** Walks round one face, using its edges up, and splits the walk into rings wherever it meets itself. */
async function walkFace(run: QueryRun, start: Vertex, rings: Vertex[][]): Promise<void> {
  const second = start.out.pop() as Vertex;
  const path = [start];
  const places = new Map([[start, 0]]);
  for (let [before, at] = [start, second], steps = 1; ; steps++) {
    const place = places.get(at);
    if (place === undefined) places.set(at, path.push(at) - 1);
    else {
      rings.push(path.slice(place));
      for (const passed of path.splice(place + 1)) places.delete(passed);
    }
    const choices = at === start ? [second, ...at.out] : at.out;
    const next = choices.length > 1 ? leftmost(before, at, choices) : choices[0];
    if (!next || (at === start && next === second)) return;
    at.out.splice(at.out.indexOf(next), 1);
    [before, at] = [at, next];
    if (steps % 1024 === 0 && run.due) await run.pause();
  }
}

/** Polygons within [-180, 180], from rings that may cross the antimeridian or go round a pole. */
export async function cutAtAntimeridian(run: QueryRun, rings: readonly Ring[]): Promise<Ring[][]> {
  const edges = new Edges();
  for (const ring of rings) {
    for (let i = 0; i < ring.length; i += 2) {
      edges.add(ring[i], ring[i + 1], ring[(i + 2) % ring.length], ring[(i + 3) % ring.length]);
      if (i % 1024 === 0 && run.due) await run.pause();
    }
  }
  edges.closeAlongBorder();
  const simple: Vertex[][] = [];
  for (const vertex of edges.vertices.values()) {
    while (vertex.out.length > 0) {
      await walkFace(run, vertex, simple);
      if (run.due) await run.pause();
    }
  }

  const flat = (ring: Vertex[]): Ring =>
    Array.from({ length: 2 * ring.length }, (_, i) => (i & 1 ? ring[i >> 1].y : ring[i >> 1].x));
  const measured = simple.map((ring) => ({ ring: flat(ring), area: twiceArea(ring) })).sort((a, b) => a.area - b.area);
  const polygons = measured.filter(({ area }) => area > 0).map(({ ring }) => [ring]);
  const shellOf = shellFinder(polygons);
  for (const { ring: hole } of measured.filter(({ area }) => area < 0)) {
    polygons[shellOf(hole)]?.push(hole);
    if (run.due) await run.pause();
  }
  return polygons;
}

/** Returns a function that tells which of some polygons, smallest first, a hole belongs to. */
export function shellFinder(polygons: readonly Ring[][]): (hole: Ring) => number {
  const bandOf = (y: number): number => Math.floor((BANDS * (y + POLE)) / (2 * POLE));
  const bands = new Map<number, number[]>();
  // What lies in none of the others lies in the largest.
  for (const [index, [shell]] of polygons.slice(0, -1).entries()) {
    let [south, north] = [POLE, -POLE];
    for (let i = 1; i < shell.length; i += 2) [south, north] = [Math.min(south, shell[i]), Math.max(north, shell[i])];
    for (let band = bandOf(south); band <= bandOf(north); band++)
      if (!bands.get(band)?.push(index)) bands.set(band, [index]);
  }
  const shapes: Shape[] = [];
  const inDegrees = (ring: Ring): Position[] =>
    Array.from({ length: ring.length / 2 }, (_, i) => [
      ring[2 * i] / UNITS_PER_DEGREE,
      ring[2 * i + 1] / UNITS_PER_DEGREE,
    ]);
  return (hole) => {
    // A hole may touch its shell at a vertex, but not in the middle of an edge. The smallest shell round it is its own.
    const [x, y] = [(hole[0] + hole[2]) / 2, (hole[1] + hole[3]) / 2];
    const owner = bands.get(bandOf(y))?.find((index) => {
      shapes[index] ??= new Shape({ polygons: [[inDegrees(polygons[index][0])]], points: [] });
      return shapes[index].contains({ x: x / UNITS_PER_DEGREE, y: y / UNITS_PER_DEGREE });
    });
    return owner ?? polygons.length - 1;
  };
}
