import type { Box } from '../bounds.js';
import type { Point } from '../grid.js';
import type { Area } from './places.js';

/** Polygons in longitude and latitude, indexed for point tests. Their outlines count as inside. */
export class Shape {
  readonly area: Area;
  /** The numbers of all the edges. */
  readonly edges: readonly number[];
  /** Four numbers an edge: its southern end, then its northern end. */
  private readonly ends: Float64Array;
  /** The polygon of each edge. */
  private readonly owners: number[] = [];
  /** The edges that reach into each band of latitude, in order, and where each band's begin. */
  private readonly banded: Int32Array;
  private readonly bandStarts: Int32Array;
  private readonly south: number;
  private readonly north: number;
  private bands: number;

  constructor(area: Area) {
    this.area = area;
    const ends: number[] = [];
    let [south, north, owner] = [Infinity, -Infinity, 0];
    for (const rings of area.polygons) {
      let [west, east] = [Infinity, -Infinity];
      for (const ring of rings) for (const [lon] of ring) [west, east] = [Math.min(west, lon), Math.max(east, lon)];
      // Whatever reaches past 180 degrees is repeated a turn away, so that only [-180, 180) need be tested.
      for (let shift = -720; shift <= 720; shift += 360) {
        if (east + shift < -180 || west + shift > 180) continue;
        owner++;
        for (const ring of rings) {
          ring.forEach((from, i) => {
            const to = ring[(i + 1) % ring.length];
            const [a, b] = from[1] <= to[1] ? [from, to] : [to, from];
            ends.push(a[0] + shift, a[1], b[0] + shift, b[1]);
            this.owners.push(owner);
            south = Math.min(south, a[1]);
            north = Math.max(north, b[1]);
          });
        }
      }
    }
    this.ends = Float64Array.from(ends);
    this.edges = this.owners.map((_, edge) => edge);
    [this.south, this.north] = [south, north];

    // Long edges are listed in many bands, so such shapes get fewer bands.
    const entries = (): number =>
      this.edges.reduce((sum, edge) => sum + this.bandOf(ends[4 * edge + 3]) - this.bandOf(ends[4 * edge + 1]) + 1, 0);
    this.bands = Math.max(1, this.edges.length >> 1);
    while (entries() > 4 * this.edges.length + 200_000) this.bands = Math.ceil(this.bands / 4);
    const starts = new Int32Array(this.bands + 2);
    this.eachEntry((band) => starts[band + 2]++);
    for (let band = 2; band < starts.length; band++) starts[band] += starts[band - 1];
    const banded = new Int32Array(starts[this.bands + 1]);
    this.eachEntry((band, edge) => {
      banded[starts[band + 1]++] = edge;
    });
    [this.banded, this.bandStarts] = [banded, starts];
  }

  contains({ x: lon, y: lat }: Point): boolean {
    if (!(lat >= this.south && lat <= this.north)) return false;
    const { ends, owners, banded } = this;
    const band = this.bandOf(lat);
    let inside = false;
    let owner = 0;
    for (let i = this.bandStarts[band]; i < this.bandStarts[band + 1]; i++) {
      const edge = banded[i];
      if (owners[edge] !== owner && inside) return true;
      owner = owners[edge];
      const x0 = ends[4 * edge];
      const y0 = ends[4 * edge + 1];
      const x1 = ends[4 * edge + 2];
      const y1 = ends[4 * edge + 3];
      if (lat < y0 || lat > y1) continue;
      const side = (x1 - x0) * (lat - y0) - (lon - x0) * (y1 - y0);
      if (side === 0 && lon >= Math.min(x0, x1) && lon <= Math.max(x0, x1)) return true;
      if (side > 0 && lat < y1) inside = !inside;
    }
    return inside;
  }

  /** Those of `edges` that touch a box, whose east may lie beyond 180 degrees. */
  crossing(edges: readonly number[], { west, south, east, north }: Box): number[] {
    const found: number[] = [];
    for (const edge of edges) {
      if (
        this.touches(edge, west, south, east, north) ||
        (east >= 180 && this.touches(edge, west - 360, south, east - 360, north))
      ) {
        found.push(edge);
      }
    }
    return found;
  }

  /** Whether an edge enters a convex ring, given as longitudes and latitudes in turn. */
  enters(edge: number, ring: Float64Array): boolean {
    const { ends } = this;
    const [y0, y1] = [ends[4 * edge + 1], ends[4 * edge + 3]];
    const turn = Math.sign((ring[4] - ring[0]) * (ring[7] - ring[3]) - (ring[5] - ring[1]) * (ring[6] - ring[2]));
    return [-360, 0, 360].some((shift) => {
      const [x0, x1] = [ends[4 * edge] + shift, ends[4 * edge + 2] + shift];
      // Each side of the ring cuts off a part of the edge.
      let [from, to] = [0, 1];
      for (let at = 0; at < ring.length && from <= to; at += 2) {
        const [dx, dy] = [ring[(at + 2) % ring.length] - ring[at], ring[(at + 3) % ring.length] - ring[at + 1]];
        const a = turn * (dx * (y0 - ring[at + 1]) - dy * (x0 - ring[at]));
        const b = turn * (dx * (y1 - ring[at + 1]) - dy * (x1 - ring[at]));
        if (a <= 0 && b <= 0) return false;
        if (a < 0) from = Math.max(from, a / (a - b));
        else if (b < 0) to = Math.min(to, a / (a - b));
      }
      return from <= to;
    });
  }

  private touches(edge: number, west: number, south: number, east: number, north: number): boolean {
    const { ends } = this;
    const y0 = ends[4 * edge + 1];
    const y1 = ends[4 * edge + 3];
    if (y1 < south || y0 > north) return false;
    const x0 = ends[4 * edge];
    const x1 = ends[4 * edge + 2];
    // The longitudes at which the edge enters and leaves the box's latitudes.
    const enters = y0 < south ? x0 + ((x1 - x0) * (south - y0)) / (y1 - y0) : x0;
    const leaves = y1 > north ? x0 + ((x1 - x0) * (north - y0)) / (y1 - y0) : x1;
    return (enters >= west || leaves >= west) && (enters <= east || leaves <= east);
  }

  private bandOf(lat: number): number {
    return Math.min(this.bands - 1, Math.floor(((lat - this.south) / (this.north - this.south || 1)) * this.bands));
  }

  private eachEntry(visit: (band: number, edge: number) => void): void {
    for (const edge of this.edges) {
      const last = this.bandOf(this.ends[4 * edge + 3]);
      for (let band = this.bandOf(this.ends[4 * edge + 1]); band <= last; band++) visit(band, edge);
    }
  }
}
