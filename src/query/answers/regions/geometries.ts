// The GeoJSON geometries of regions, written ring by ring, so that an outline of any size is never in memory whole.
import type { Locator } from '../../../raster/locator.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { TextBuffer } from '../output/text-buffer.js';
import { CUT_VERTEX_BYTES, cutAtAntimeridian, type Ring, shellFinder } from './antimeridian.js';
import type { Regions } from './find.js';
import { countVertices, geometryStart, type PlacedRing, placeRing, writeVertices } from './geography.js';
import { AREA, BOTTOM, CELLS, LEFT, MEASURES, RIGHT, TOP } from './measures.js';
import { OUTLINES, Outlines } from './outlines.js';

/** The outer ring and any holes that are placed already, and the holes that are yet to be. */
interface Polygon {
  rings: Ring[];
  holes: Iterable<number>;
}

/** The outline of a region with fewer cells takes too little memory, and for too short a time, to be counted. */
const MANY_CELLS = 4096;
/** What a ring holds for each vertex, as corners and as positions, in arrays that grow. */
const VERTEX_BYTES = 48;
const VERTICES_AT_ONCE = 4096;

export class Geometries {
  private readonly run: QueryRun;
  private readonly locator: Locator;
  private readonly measures: Float64Array;
  private readonly outlines: Outlines;
  /** The polygons of large regions that had to be cut. */
  private readonly cut = new Map<number, Polygon[]>();
  private longestRing: number = 0;

  private constructor(run: QueryRun, locator: Locator, measures: Float64Array, outlines: Outlines) {
    this.run = run;
    this.locator = locator;
    this.measures = measures;
    this.outlines = outlines;
  }

  /** It takes all the memory that writing will need, so that a refusal comes before the first byte of an answer. */
  static async of(run: QueryRun, regions: Regions, locator: Locator): Promise<Geometries> {
    const { count, measures } = regions;
    const geometries = new Geometries(run, locator, measures, await Outlines.of(run, regions, count));
    for (let region = 0; region < count; region++)
      if (measures[MEASURES * region + CELLS] >= MANY_CELLS) await geometries.prepare(region);
    return geometries;
  }

  /** Writes a region's geometry as RFC 7946 wants it, and yields whenever `out` is full. */
  async *write(out: TextBuffer, region: number): AsyncGenerator<Uint8Array> {
    const polygons = this.polygons(region);
    // A region wholly in space has no area and no outline.
    let polygon = this.measures[MEASURES * region + AREA] > 0 ? (await polygons.next()).value : undefined;
    if (!polygon) return out.ascii('null');
    let next = (await polygons.next()).value;
    const isMulti = next !== undefined;
    out.ascii(geometryStart(isMulti ? 2 : 1));
    for (; polygon; polygon = next, next = next && (await polygons.next()).value) {
      let opening = '[';
      for (const entry of ringsOf(polygon)) {
        const ring = typeof entry === 'number' ? (await this.place(entry))?.ring : entry;
        if (!ring) continue;
        out.ascii(opening);
        opening = ',';
        for (let from = 0; from <= ring.length; from += 2 * VERTICES_AT_ONCE) {
          writeVertices(out, ring, from, from + 2 * VERTICES_AT_ONCE);
          if (out.isFull) yield out.take();
          if (this.run.due) await this.run.pause();
        }
      }
      out.ascii(next ? '],' : ']');
    }
    out.ascii(isMulti ? ']}' : '}');
  }

  private place(ring: number): Promise<PlacedRing | undefined> {
    return placeRing(this.run, this.locator, this.outlines.corners(ring));
  }

  private async prepare(region: number): Promise<void> {
    const { run, locator, outlines } = this;
    const [left, top, right, bottom] = [LEFT, TOP, RIGHT, BOTTOM].map((at) => this.measures[MEASURES * region + at]);
    const box = await placeRing(run, locator, [left, top, left, bottom, right, bottom, right, top]);
    const toCut: number[] = [];
    for (const part of outlines.partsOf(region)) {
      for (const ring of ringsOf({ rings: [part], holes: outlines.holesOf(part) })) {
        const vertices = countVertices(locator, outlines.corners(ring));
        if (vertices > this.longestRing) run.memory.take(VERTEX_BYTES * (vertices - this.longestRing), OUTLINES);
        this.longestRing = Math.max(this.longestRing, vertices);
        if (run.due) await run.pause();
      }
      if (box?.needsCut && (await this.place(part))?.needsCut) toCut.push(part);
    }
    if (toCut.length > 0) this.cut.set(region, await this.cutParts(toCut, true));
  }

  private async *polygons(region: number): AsyncGenerator<Polygon, undefined> {
    const toCut: number[] = [];
    for (const part of this.outlines.partsOf(region)) {
      const placed = await this.place(part);
      if (placed?.needsCut) toCut.push(part);
      else if (placed) yield { rings: [placed.ring], holes: this.outlines.holesOf(part) };
    }
    if (toCut.length > 0) yield* this.cut.get(region) ?? (await this.cutParts(toCut, false));
  }

  /** Only rings that cross or touch a cut can change, so only they are taken apart. Other holes are just shared out. */
  private async cutParts(parts: readonly number[], isCounted: boolean): Promise<Polygon[]> {
    const { run, outlines } = this;
    const take = (bytes: number): void => (isCounted ? run.memory.take(bytes, OUTLINES) : undefined);
    const crossing = [...parts];
    // Each hole that does not cross, and the ends of its first edge.
    const others: number[] = [];
    for (const part of parts) {
      for (const hole of outlines.holesOf(part)) {
        const placed = await this.place(hole);
        if (placed?.needsCut) crossing.push(hole);
        else if (placed && others.push(hole, ...placed.ring.slice(0, 4)) % 5120 === 0) take(1024 * 72);
        if (run.due) await run.pause();
      }
    }
    const changing = await outlines.touching(run, crossing);
    const rings: Ring[] = [];
    for (const ring of [...changing].sort((a, b) => a - b)) {
      const placed = (await this.place(ring))?.ring ?? [];
      take((CUT_VERTEX_BYTES * placed.length) / 2);
      rings.push(placed);
    }
    const cut = await cutAtAntimeridian(run, rings);
    const polygons = cut.map((polygon) => ({ rings: polygon, holes: [] as number[] }));
    const shellOf = shellFinder(cut);
    for (let at = 0; at < others.length; at += 5) {
      if (!changing.has(others[at])) polygons[shellOf(others.slice(at + 1, at + 5))]?.holes.push(others[at]);
      if (at % 1280 === 0 && run.due) await run.pause();
    }
    return polygons;
  }
}

function* ringsOf<Placed>({ rings, holes }: { rings: Placed[]; holes: Iterable<number> }): Generator<Placed | number> {
  yield* rings;
  yield* holes;
}
