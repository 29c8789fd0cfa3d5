import Feature from 'ol/Feature.js';
import type Geometry from 'ol/geom/Geometry.js';
import LineString from 'ol/geom/LineString.js';
import Polygon from 'ol/geom/Polygon.js';
import VectorLayer from 'ol/layer/Vector.js';
import VectorSource from 'ol/source/Vector.js';
import Fill from 'ol/style/Fill.js';
import Stroke from 'ol/style/Stroke.js';
import Style from 'ol/style/Style.js';
import { getJson } from '../api/client.js';
import { type Atlas, edges, land } from './outlines.js';

/** Closer than this, the atlases are too coarse to help. */
const MAX_ZOOM = 11;
/** Counties are fetched and drawn only from here on. */
const COUNTY_ZOOM = 6;

const line = (color: string, width: number): Style => new Style({ stroke: new Stroke({ color, width }) });

/** A pale line on a dark one shows on any colour. */
const cased = (color: string, width: number): Style[] => [line('#070a1080', width + 1.4), line(color, width)];

const lines = (atlas: Atlas, name: string, isShared: boolean): Geometry[] =>
  edges(atlas, name, isShared).map((path) => new LineString(path));

function add(layer: VectorLayer, shapes: Geometry[], style: Style | Style[]): void {
  const features = shapes.map((shape) => new Feature(shape.transform('EPSG:4326', 'EPSG:3857')));
  for (const feature of features) feature.setStyle(style);
  layer.getSource()?.addFeatures(features);
}

/** Land to lie under the data, and coasts and borders to lie over it. */
export class Basemap {
  readonly under: VectorLayer = new VectorLayer({ source: new VectorSource(), maxZoom: MAX_ZOOM });
  readonly over: VectorLayer = new VectorLayer({ source: new VectorSource(), maxZoom: MAX_ZOOM });
  readonly counties: VectorLayer = new VectorLayer({
    className: 'counties',
    minZoom: COUNTY_ZOOM,
    maxZoom: MAX_ZOOM,
    source: new VectorSource({ loader: () => void this.loadCounties().catch(() => {}) }),
  });
  private loading: Promise<void> | undefined;

  setVisible(isVisible: boolean): void {
    for (const layer of [this.under, this.counties, this.over]) layer.setVisible(isVisible);
    if (!isVisible) return;
    // The map works without outlines, and the next scene tries again.
    this.loading ??= this.load().catch(() => {
      this.loading = undefined;
    });
  }

  private async loadCounties(): Promise<void> {
    add(this.counties, lines(await getJson<Atlas>('console/counties.json'), 'counties', true), [
      line('#070a1060', 1.7),
      line('#dbe6f5a0', 0.5),
    ]);
  }

  private async load(): Promise<void> {
    const [world, states] = await Promise.all(
      ['world', 'states'].map((name) => getJson<Atlas>(`console/${name}.json`)),
    );
    const polygons = land(world).map((rings) => new Polygon(rings));
    add(this.under, polygons, new Style({ fill: new Fill({ color: '#161d29' }) }));
    add(this.over, lines(states, 'states', true), cased('#dbe6f5b0', 0.8));
    add(this.over, lines(world, 'countries', true), cased('#dbe6f5d8', 1));
    add(this.over, lines(world, 'countries', false), cased('#dbe6f5d8', 1));
  }
}
