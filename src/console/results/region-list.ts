import { buffer, createEmpty, type Extent, extendCoordinate, getHeight, getWidth } from 'ol/extent.js';
import GeoJSON from 'ol/format/GeoJSON.js';
import Point from 'ol/geom/Point.js';
import { fromExtent } from 'ol/geom/Polygon.js';
import type SimpleGeometry from 'ol/geom/SimpleGeometry.js';
import { fromLonLat } from 'ol/proj.js';
import type { Answer, Pair, RegionProperties } from '../../api/answers.js';
import type { ListedScene } from '../../api/listings.js';
import { getJson } from '../api/client.js';
import { cellCentre, WORLD, windowExtent } from '../map/places.js';
import type { SceneMap } from '../map/scene-map.js';
import { element, say, setRows } from '../page/dom.js';
import { area, counted, position, rounded, whole } from '../page/format.js';
import type { Question } from '../question/question.js';

const LISTED = 9;
/** Up to this many cells are each marked, and a layer with no more valid ones has its regions listed unasked. */
const FEW_CELLS = 500;

/** By the measure that the list shows. */
const orderOf = ({ bbox }: ListedScene): string => (bbox ? 'area' : 'cells');
/** A smaller region is shown with its surroundings. */
const LEAST_CELLS_ACROSS = 24;

/** The largest connected regions of the matches. */
export class RegionList {
  private readonly map: SceneMap;
  private readonly onProblem: (error: unknown) => void;
  private loaded: string = '';

  constructor(map: SceneMap, onProblem: (error: unknown) => void) {
    this.map = map;
    this.onProblem = onProblem;
  }

  clear(note: string): void {
    this.loaded = '';
    say('region-total', undefined);
    setRows('regions', [element('li', 'hint', note)]);
    for (const kind of ['ranks', 'region', 'dots'] as const) this.map.marks.set(kind, []);
  }

  async load(question: Question, count: number, signal: AbortSignal): Promise<void> {
    const { scene, selection, isNarrowed } = question;
    const key = JSON.stringify([selection, scene.revision]);
    if (key === this.loaded) return;
    const isSparse = count <= FEW_CELLS && 100 * count < scene.width * scene.height;
    if (!isNarrowed && !isSparse) return this.clear('Choose a range to see its connected regions.');
    const { total, features } = await getJson<Answer<'regions'>>(
      'v1/regions',
      { ...selection, order: orderOf(scene), limit: LISTED, outlines: false },
      signal,
    );
    if (total === 0) return this.clear('No cell matches.');
    const { cells = [] } = isSparse ? await getJson<Answer<'cells'>>('v1/cells', selection, signal) : {};
    const places = cells.map(
      ({ col, row, lon, lat }): Pair => (lon === null || lat === null ? [col, row] : [lon, lat]),
    );
    this.map.marks.set(
      'dots',
      places.map((place) => new Point(cellCentre(place, scene))),
    );
    this.loaded = key;
    const regions = features.map(({ properties }) => properties);
    say('region-total', total > LISTED ? `${whole(total)}, largest first` : whole(total));
    setRows(
      'regions',
      regions.map((region, rank) => this.row(question, region, rank)),
    );
    this.map.marks.set(
      'ranks',
      regions.map((region) => centreOf(region, scene)),
    );
    this.map.marks.set('region', []);
  }

  private row(question: Question, region: RegionProperties, rank: number): HTMLElement {
    const { cells, areaKm2, centroid, min, max, window } = region;
    const range = [...new Set([min, max].flatMap((value) => (typeof value === 'number' ? rounded(value) : [])))];
    const button = element(
      'button',
      '',
      element('span', 'rank', String(rank + 1)),
      element('span', 'size', areaKm2 === null ? counted(cells, 'cell') : area(areaKm2)),
      element('span', 'hint', centroid ? position(centroid[0], centroid[1], 1) : `at ${window[0]}, ${window[1]}`),
      element('span', 'hint', range.length > 0 ? `${range.join('–')} ${question.units}` : ''),
    );
    button.title = `${counted(cells, 'cell')}. Click to zoom to it.`;
    button.onclick = () => this.zoomTo(question, rank).catch(this.onProblem);
    return element('li', '', button);
  }

  /** Outlines are large, so one is fetched only when it is wanted. */
  private async zoomTo({ scene, selection }: Question, rank: number): Promise<void> {
    const { features } = await getJson<Answer<'regions'>>('v1/regions', {
      ...selection,
      order: orderOf(scene),
      limit: rank + 1,
    });
    const { properties, geometry } = features[rank];
    if (!geometry && scene.bbox) throw new Error('That region lies in space, so it has no place on the map.');
    const outline = geometry
      ? (new GeoJSON().readGeometry(geometry, { featureProjection: 'EPSG:3857' }) as SimpleGeometry)
      : fromExtent(windowExtent(properties.window, scene));
    this.map.marks.set('region', [outline]);
    const extent = geometry ? joinedExtent(outline, centreOf(properties, scene)) : outline.getExtent();
    const across = Math.max(properties.window[2], properties.window[3]);
    const margin = Math.max(0, LEAST_CELLS_ACROSS / across - 1) / 2;
    this.map.frame(buffer(extent, margin * Math.max(getWidth(extent), getHeight(extent))), 0.75, true);
  }
}

function centreOf(
  { centroid, window: [col, row, width, height] }: RegionProperties,
  scene: ListedScene,
): Point | undefined {
  if (scene.bbox) return centroid ? new Point(fromLonLat(centroid)) : undefined;
  return new Point(cellCentre([col + (width - 1) / 2, row + (height - 1) / 2], scene));
}

/** An outline that was cut at the antimeridian has parts at both ends of the world. */
function joinedExtent(outline: SimpleGeometry, centre: Point | undefined): Extent {
  const flat = outline.getFlatCoordinates();
  const [middle] = centre?.getCoordinates() ?? flat;
  const extent = createEmpty();
  for (let i = 0; i < flat.length; i += 2)
    extendCoordinate(extent, [flat[i] + WORLD * Math.round((middle - flat[i]) / WORLD), flat[i + 1]]);
  return extent;
}
