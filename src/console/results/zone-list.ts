import GeoJSON from 'ol/format/GeoJSON.js';
import type Geometry from 'ol/geom/Geometry.js';
import type { Answer } from '../../api/answers.js';
import { getJson, messageOf } from '../api/client.js';
import type { SceneMap } from '../map/scene-map.js';
import { byId, element, say, setRows } from '../page/dom.js';
import { area, counted, rounded, whole } from '../page/format.js';
import type { Question } from '../question/question.js';

interface Zone {
  type: 'Feature';
  properties: Record<string, unknown> | null;
  geometry: object | null;
}

type Row = NonNullable<Answer<'stats'>['features']>[number];

const LISTED = 200;

function nameOf({ id, properties }: Row, index: number): string {
  const texts = Object.entries(properties).filter(([, value]) => typeof value === 'string');
  return String((texts.find(([key]) => /^name/i.test(key)) ?? texts[0])?.[1] ?? id ?? `Zone ${index + 1}`);
}

/** The features of a file. The map can draw only those in degrees. */
function readZones(text: string): Zone[] {
  let given: { type?: string; features?: Zone[]; crs?: { properties?: { name?: string } } } | null;
  try {
    given = JSON.parse(text);
  } catch {
    given = null;
  }
  const convert = 'Convert it with: ogr2ogr -t_srs EPSG:4326 zones.geojson FILE';
  if (!given?.type) throw new Error(`It is not GeoJSON. ${convert}`);
  if (!/CRS84$|4326$|4269$/.test(given.crs?.properties?.name ?? '4326'))
    throw new Error(`It is not in degrees. ${convert}`);
  if (Array.isArray(given.features)) return given.features;
  return [given.type === 'Feature' ? (given as Zone) : { type: 'Feature', properties: null, geometry: given }];
}

/** Polygons that the user has drawn or uploaded, with a row for each. They are too large for the URL, so they last for the page. */
export class ZoneList {
  private readonly map: SceneMap;
  private readonly onChange: () => void;
  private zones: Zone[] = [];
  private shapes: (Geometry | undefined)[] = [];

  constructor(map: SceneMap, onChange: () => void) {
    this.map = map;
    this.onChange = onChange;
    byId('draw-zone').onclick = () =>
      map.drawPolygon((ring) => {
        const properties = { name: `Zone ${this.zones.length + 1}` };
        this.set([...this.zones, { type: 'Feature', properties, geometry: { type: 'Polygon', coordinates: [ring] } }]);
      });
    const file = byId<HTMLInputElement>('zone-file');
    byId('upload-zones').onclick = () => file.click();
    file.onchange = async () => {
      const [chosen] = file.files ?? [];
      try {
        this.set([...this.zones, ...readZones((await chosen.text()).replace(/^\ufeff/, ''))]);
      } catch (error) {
        this.note(`${chosen.name} cannot be used. ${messageOf(error)}`);
      }
      file.value = '';
    };
    byId('clear-zones').onclick = () => this.set([]);
  }

  note(text: string): void {
    say('zone-total', undefined);
    setRows('zones', [element('li', 'hint', text)]);
  }

  async load({ scene, selection, units }: Question, signal: AbortSignal): Promise<void> {
    for (const id of ['draw-zone', 'upload-zones']) byId<HTMLButtonElement>(id).disabled = !scene.bbox;
    if (!scene.bbox) return this.note('This scene has no positions, so it can have no zones.');
    if (this.zones.length === 0) return this.note('Draw polygons or upload GeoJSON, to get the matches in each.');
    const body = JSON.stringify({ geometry: { type: 'FeatureCollection', features: this.zones } });
    const { features = [] } = await getJson<Answer<'stats'>>('v1/stats', { ...selection, area: true }, signal, body);
    const order = [...features.keys()].sort((a, b) => (features[b].areaKm2 ?? 0) - (features[a].areaKm2 ?? 0));
    say(
      'zone-total',
      features.length > LISTED ? `The ${LISTED} of ${whole(features.length)} with most` : whole(features.length),
    );
    const rows = order.slice(0, LISTED).map((index) => {
      const { count, areaKm2 = 0, mean } = features[index];
      const name = nameOf(features[index], index);
      const measures = [area(areaKm2), mean === null ? '–' : `mean ${rounded(mean)} ${units}`].map((text) =>
        element('span', 'hint', text),
      );
      const button = element('button', '', element('span', 'name', name), ...measures);
      button.title = `${name}: ${counted(count, 'cell')}. Click to zoom to it.`;
      button.onclick = () => this.shapes[index] && this.map.frame(this.shapes[index].getExtent(), 0.7, true);
      return element('li', '', button);
    });
    setRows('zones', rows);
  }

  private set(zones: Zone[]): void {
    const format = new GeoJSON({ featureProjection: 'EPSG:3857' });
    this.shapes = zones.map(({ geometry }) => (geometry && format.readGeometry(geometry)) ?? undefined);
    this.zones = zones;
    this.map.marks.set('zones', this.shapes);
    byId('clear-zones').hidden = zones.length === 0;
    this.onChange();
  }
}
