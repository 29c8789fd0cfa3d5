import { buffer, getWidth } from 'ol/extent.js';
import GeoJSON from 'ol/format/GeoJSON.js';
import type Geometry from 'ol/geom/Geometry.js';
import { fromExtent } from 'ol/geom/Polygon.js';
import { getJson, messageOf, type Query } from '../api/client.js';
import { say } from '../page/dom.js';
import { counted, whole } from '../page/format.js';
import type { Question } from '../question/question.js';
import { boxAround, windowExtent } from './places.js';
import type { SceneMap } from './scene-map.js';

interface Page {
  quadrants?: { col: number; row: number; size: number }[];
  features?: { geometry: object | null }[];
  next: string | null;
}

/** More than this takes a browser too long to draw. */
const MOST = 20_000;

/** The squares of the quadtree that cover the matches in view. */
export class QuadrantOverlay {
  private readonly map: SceneMap;
  private loading: AbortController = new AbortController();

  constructor(map: SceneMap) {
    this.map = map;
  }

  /** Without a question, it clears them. */
  async load(question: Question | undefined): Promise<void> {
    this.loading.abort();
    this.loading = new AbortController();
    const { signal } = this.loading;
    if (!question) return this.show([], undefined);
    const { scene, selection } = question;
    const view = this.map.visibleExtent();
    // The margin keeps the squares that the box itself cuts up out of sight.
    const near = selection.bbox || selection.window ? {} : boxAround(buffer(view, getWidth(view) / 50), scene);
    const query: Query = { ...selection, ...near, limit: MOST, format: scene.bbox ? 'geojson' : 'json' };
    try {
      const { quadrants = [], features = [], next } = await getJson<Page>('v1/quadrants', query, signal);
      const format = new GeoJSON({ featureProjection: 'EPSG:3857' });
      const squares = [
        ...quadrants.map(({ col, row, size }) => fromExtent(windowExtent([col, row, size, size], scene))),
        ...features.flatMap(({ geometry }) => (geometry && format.readGeometry(geometry)) ?? []),
      ];
      this.show(
        squares,
        next
          ? `Only the first ${whole(MOST)} quadrants: zoom in for the rest`
          : `${counted(squares.length, 'quadrant')} here`,
      );
    } catch (error) {
      if (!signal.aborted) this.show([], messageOf(error));
    }
  }

  private show(squares: Geometry[], note: string | undefined): void {
    this.map.marks.set('quadrants', squares);
    say('quadrant-note', note);
  }
}
