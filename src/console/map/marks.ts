// What is drawn on top of the data.
import Feature from 'ol/Feature.js';
import type Geometry from 'ol/geom/Geometry.js';
import VectorLayer from 'ol/layer/Vector.js';
import VectorSource from 'ol/source/Vector.js';
import Circle from 'ol/style/Circle.js';
import Fill from 'ol/style/Fill.js';
import Stroke from 'ol/style/Stroke.js';
import Style, { type StyleLike } from 'ol/style/Style.js';
import Text from 'ol/style/Text.js';

const [WHITE, SHADE] = ['#ffffff', '#070a10d0'];

const stroke = (color: string, width: number, lineDash?: number[]): Stroke => new Stroke({ color, width, lineDash });
const outlined = (lineDash?: number[]): Style[] => [
  new Style({ stroke: stroke(SHADE, 3.5) }),
  new Style({ stroke: stroke(WHITE, 1.5, lineDash) }),
];
const ring = (radius: number): Style[] =>
  [stroke(SHADE, 4), stroke(WHITE, 1.5)].map((edge) => new Style({ image: new Circle({ radius, stroke: edge }) }));

const TRACK = '#7df3ff';
const path = (colour: string, width: number, lineDash?: number[]): Style[] => [
  new Style({ stroke: stroke(SHADE, width + 2.5) }),
  new Style({ stroke: stroke(colour, width, lineDash) }),
];
const dot = (colour: string, radius: number): Style =>
  new Style({ image: new Circle({ radius, fill: new Fill({ color: colour }), stroke: stroke(SHADE, 1.5) }) });

const STYLES = {
  zones: path('#ffc857', 1.2),
  // Single cells are smaller than a pixel until one zooms in.
  dots: dot('#ff4fd0', 3.5),
  ahead: new Style({ stroke: stroke('#7df3ff90', 1.2, [2, 4]) }),
  joins: path(WHITE, 1, [3, 3]),
  tracks: path(TRACK, 2),
  track: path('#ffc857', 3),
  heads: dot(TRACK, 4.5),
  quadrants: new Style({ stroke: stroke('#070a10b0', 0.7) }),
  region: outlined(),
  box: outlined([6, 5]),
  // A fire is smaller than a pixel until one zooms in, so each listed region has a ring and its number.
  ranks: (feature) => [
    ...ring(5),
    new Style({
      text: new Text({
        text: String(feature.get('rank')),
        font: '600 12px Inter, system-ui, sans-serif',
        offsetX: 12,
        offsetY: -9,
        fill: new Fill({ color: WHITE }),
        stroke: stroke(SHADE, 4),
      }),
    }),
  ],
  cell: [...ring(9), ...ring(1)],
} satisfies Record<string, StyleLike>;

export class Marks {
  readonly layers: Map<string, VectorLayer> = new Map(
    Object.entries(STYLES).map(([kind, style]) => [
      kind,
      new VectorLayer({ className: `marks-${kind}`, source: new VectorSource(), style }),
    ]),
  );

  /** Replaces the marks of one kind. */
  set(kind: keyof typeof STYLES, shapes: (Geometry | undefined)[]): void {
    const source = this.layers.get(kind)?.getSource();
    source?.clear(true);
    source?.addFeatures(shapes.flatMap((geometry, i) => (geometry ? new Feature({ geometry, rank: i + 1 }) : [])));
  }
}
