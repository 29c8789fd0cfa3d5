import ScaleLine from 'ol/control/ScaleLine.js';
import type { Coordinate } from 'ol/coordinate.js';
import type { Extent } from 'ol/extent.js';
import type Polygon from 'ol/geom/Polygon.js';
import DragBox from 'ol/interaction/DragBox.js';
import Draw from 'ol/interaction/Draw.js';
import { defaults } from 'ol/interaction/defaults.js';
import TileLayer from 'ol/layer/Tile.js';
import OlMap from 'ol/Map.js';
import { fromLonLat, toLonLat } from 'ol/proj.js';
import View from 'ol/View.js';
import type { Query } from '../api/client.js';
import { byId, setPressed } from '../page/dom.js';
import type { State } from '../page/state.js';
import type { Question } from '../question/question.js';
import { Basemap } from './basemap.js';
import { Marks } from './marks.js';
import { sceneExtent, WORLD } from './places.js';
import { TileSource } from './tile-source.js';

export interface MapEvents {
  onPick(place: Coordinate): void;
  onBox(extent: Extent): void;
  onMove(at: State['at']): void;
  onProblem(message: string): void;
}

/** Below this, the infrared colour map is in colour, so matches stand out without being painted over. */
const COLOURED_KELVIN = 243;

/** The map itself: the scene, the matches lit on top of it, and the camera. */
export class SceneMap {
  readonly marks: Marks = new Marks();
  private readonly basemap: Basemap = new Basemap();
  private readonly view: View = new View({ multiWorld: true, maxZoom: 26, enableRotation: false });
  private readonly dragBox: DragBox = new DragBox({ className: 'drag-box' });
  private readonly sketch: Draw = new Draw({ type: 'Polygon', stopClick: true });
  private readonly scene: TileLayer<TileSource>;
  private readonly matches: TileLayer<TileSource>;
  private readonly map: OlMap;
  private onPolygon: ((ring: number[][]) => void) | undefined;

  constructor({ onPick, onBox, onMove, onProblem }: MapEvents) {
    [this.scene, this.matches] = ['scene', 'matches'].map(
      (className) => new TileLayer({ className, source: new TileSource(onProblem), visible: false }),
    );
    const target = byId('map');
    target.tabIndex = 0;
    this.map = new OlMap({
      target,
      view: this.view,
      controls: [new ScaleLine({ target: byId('scale') })],
      interactions: defaults({ onFocusOnly: false }).extend([this.dragBox, this.sketch]),
      layers: [
        this.basemap.under,
        this.scene,
        this.matches,
        this.basemap.counties,
        this.basemap.over,
        ...this.marks.layers.values(),
      ],
    });
    this.map.on('singleclick', ({ coordinate }) => onPick(coordinate));
    this.map.on('moveend', () => onMove(this.camera()));
    this.dragBox.on('boxend', () => onBox(this.dragBox.getGeometry().getExtent()));
    this.sketch.on('drawend', ({ feature }) => {
      const [ring] = (feature.getGeometry() as Polygon).getCoordinates();
      // Only the first corner is wrapped, so that a polygon across the antimeridian stays in one piece.
      const [first] = toLonLat(ring[0]);
      this.onPolygon?.(ring.map((corner) => [first + ((corner[0] - ring[0][0]) * 360) / WORLD, toLonLat(corner)[1]]));
      // The double click that ends it must not zoom too.
      setTimeout(() => this.setDrawing(false));
    });
    target.addEventListener('keydown', ({ key }) => {
      if (key !== 'Enter') return;
      if (this.sketch.getActive()) this.sketch.finishDrawing();
      else if (this.isDrawing) onBox(this.visibleExtent());
      else onPick(this.view.getCenter() ?? [0, 0]);
    });
    byId('zoom-in').onclick = () => this.zoomBy(1);
    byId('zoom-out').onclick = () => this.zoomBy(-1);
    byId('draw-box').onclick = () => this.setDrawing(!this.isDrawing);
    this.setDrawing(false);
  }

  get isDrawing(): boolean {
    return this.dragBox.getActive() || this.sketch.getActive();
  }

  /** Lets the user click out a polygon. `onDone` gets its ring in degrees, and is not called if they give up. */
  drawPolygon(onDone: (ring: number[][]) => void): void {
    this.setDrawing(false);
    this.sketch.setActive(true);
    byId('polygon-note').hidden = false;
    this.onPolygon = onDone;
  }

  get isLoading(): boolean {
    return [this.scene, this.matches].some((layer) => layer.getSource()?.pending);
  }

  setDrawing(isDrawing: boolean): void {
    this.dragBox.setActive(isDrawing);
    this.sketch.setActive(false);
    byId('polygon-note').hidden = true;
    setPressed('draw-box', isDrawing);
    byId('box-note').hidden = !isDrawing;
    byId('map').classList.toggle('drawing', isDrawing);
  }

  /** `style` is the colour map and its range. */
  show({ layer, scene, subject, selection, isNarrowed }: Question, style: Query): void {
    const extent = sceneExtent(scene);
    const flat = { colormap: 'highlight' };
    const isColoured =
      style.colormap === 'infrared' &&
      layer.units === 'K' &&
      !style.rescale &&
      !layer.edges &&
      Number(selection.max) <= COLOURED_KELVIN;
    this.basemap.setVisible(scene.bbox !== null);
    byId('scale').hidden = !scene.bbox;
    // The world repeats from side to side, and a scene without positions must not.
    for (const drawn of [this.scene, this.matches, ...this.marks.layers.values()])
      drawn.setExtent(scene.bbox ? undefined : extent);
    const whole = { ...subject, ...(layer.edges ? flat : style) };
    this.scene.getSource()?.show(whole, extent, scene.revision);
    this.scene.setVisible(true);
    this.matches.setVisible(isNarrowed);
    // Another layer may match where this one does not reach.
    const reach = selection.where ? undefined : extent;
    if (isNarrowed)
      this.matches.getSource()?.show({ ...selection, ...(isColoured ? style : flat) }, reach, scene.revision);
    byId('map').dataset.lit = isNarrowed ? (isColoured ? 'coloured' : 'flat') : 'none';
  }

  clear(): void {
    for (const tiles of [this.scene, this.matches]) tiles.setVisible(false);
  }

  /** `share` is how much of the map the extent fills. */
  frame(extent: Extent, share: number, isAnimated: boolean): void {
    this.map.updateSize();
    const [width, height] = this.map.getSize() ?? [0, 0];
    const [across, down] = [width, height].map((side) => (side * (1 - share)) / 2);
    const duration = isAnimated && !matchMedia('(prefers-reduced-motion)').matches ? 400 : 0;
    this.view.fit(extent, { padding: [down, across, down + height * 0.08, across], duration });
  }

  moveTo(at: NonNullable<State['at']>): void {
    if (String(at) === String(this.camera())) return;
    this.view.setCenter(fromLonLat(at.slice(0, 2)));
    this.view.setZoom(at[2]);
  }

  visibleExtent(): Extent {
    return this.view.calculateExtent();
  }

  private camera(): State['at'] {
    const [centre, zoom] = [this.view.getCenter(), this.view.getZoom()];
    if (!centre || zoom === undefined) return undefined;
    const [lon, lat] = toLonLat(centre).map((degrees) => Number(degrees.toFixed(Math.ceil(zoom / 3) + 1)));
    return [lon, lat, Number(zoom.toFixed(2))];
  }

  private zoomBy(levels: number): void {
    this.view.animate({ zoom: (this.view.getZoom() ?? 0) + levels, duration: 200 });
  }
}
