// Layers and scenes as the documents of STAC 1.1. `root` is the server's address as the client knows it.

import type { LayerSummary, Scene } from '../../catalog/scenes/scene.js';
import { formatTime } from '../../config/time.js';
import { wktOf } from '../../formats/writers/wkt.js';
import { describeScene } from '../../query/answers/listings.js';
import { CONTENT_TYPES } from '../../query/answers/output/answer.js';
import { type Crs, crsName, type Grid } from '../../raster/grid.js';
import type { Outline } from './outlines.js';

export interface Link {
  rel: string;
  href: string;
  type: string;
  title?: string;
  method?: 'GET' | 'POST';
  body?: object;
}

const VERSION = '1.1.0';
export const JSON_TYPE = 'application/json';
export const GEOJSON_TYPE = CONTENT_TYPES.geojson;
export const OPENAPI_TYPE = 'application/vnd.oai.openapi+json;version=3.1';
const WORLD = [-180, -90, 180, 90];
/** Version 2 of the projection extension has no `proj:epsg`, which is the only CRS that stackstac reads. */
const PROJECTION_EXTENSION = 'https://stac-extensions.github.io/projection/v1.1.0/schema.json';
const RASTER_EXTENSION = 'https://stac-extensions.github.io/raster/v1.1.0/schema.json';

export const CONFORMANCE = [
  ...['core', 'collections', 'item-search', 'ogcapi-features'].map((name) => `https://api.stacspec.org/v1.0.0/${name}`),
  ...['core', 'geojson'].map((name) => `http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/${name}`),
];

export function link(rel: string, href: string, type: string = JSON_TYPE): Link {
  return { rel, href, type };
}

export function landingPage(root: string, layers: readonly LayerSummary[]): object {
  const stac = `${root}/stac`;
  return {
    type: 'Catalog',
    stac_version: VERSION,
    id: 'isoquad',
    title: 'isoquad',
    description: 'Each layer of this archive is a collection, and each of its scenes is an item.',
    conformsTo: CONFORMANCE,
    links: [
      link('self', stac),
      link('root', stac),
      link('conformance', `${stac}/conformance`),
      link('data', `${stac}/collections`),
      { ...link('search', `${stac}/search`, GEOJSON_TYPE), method: 'GET' },
      { ...link('search', `${stac}/search`, GEOJSON_TYPE), method: 'POST' },
      link('service-desc', `${root}/openapi.json`, OPENAPI_TYPE),
      link('service-doc', `${root}/docs`, 'text/html'),
      ...layers.map(({ name }) => ({ ...link('child', `${stac}/collections/${name}`), title: name })),
    ],
  };
}

/** A layer without a `bbox` may lie anywhere. */
export function collection(root: string, layer: LayerSummary, bbox: number[] | null): object {
  const self = `${root}/stac/collections/${layer.name}`;
  return {
    type: 'Collection',
    stac_version: VERSION,
    id: layer.name,
    title: layer.name,
    description: layer.latest.description || `The layer ${layer.name}`,
    // The archive is not told the terms of the data that it is given.
    license: 'other',
    extent: {
      spatial: { bbox: [bbox ?? WORLD] },
      temporal: { interval: [[formatTime(layer.earliest), formatTime(layer.latest.time)]] },
    },
    links: [
      link('self', self),
      link('root', `${root}/stac`),
      link('parent', `${root}/stac`),
      link('items', `${self}/items`, GEOJSON_TYPE),
    ],
  };
}

/** Such as `c13_20191027T200033.600Z`. */
export function itemId({ layer, time }: Scene): string {
  return `${layer}_${formatTime(time).replace(/(?<!^)-|:/g, '')}`;
}

/** The layer and time that an item's id stands for, if it is one. */
export function readItemId(id: string): { layer: string; time: number } | undefined {
  const [, layer, year, month, day, hour, minute, second] =
    /^(\w+)_([+-]?\d{4,6})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d\.\d{3})Z$/.exec(id) ?? [];
  const time = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}Z`);
  return Number.isNaN(time) ? undefined : { layer, time };
}

function crsFields(crs: Crs): object {
  const epsg = /^EPSG:(\d+)$/.exec(crsName(crs))?.[1];
  return epsg ? { 'proj:epsg': Number(epsg) } : { 'proj:epsg': null, 'proj:wkt2': wktOf(crs) };
}

/**
 * Where the cells of a scene's GeoTIFF lie, if that file has positions. odc-stac loads each asset that has these fields,
 * and the item's own would count for the NetCDF file too.
 */
function gridFields({ width, height, transform: t, crs }: Grid): object | undefined {
  return t && crs && { 'proj:shape': [height, width], 'proj:transform': [t[1], t[2], t[0], t[4], t[5], t[3]] };
}

function assets(root: string, { layer, time, units, scale, grid }: Scene): object {
  const query = new URLSearchParams({ layer, time: formatTime(time) });
  const asset = (path: string, type: string, title: string, role: string): object => ({
    href: `${root}/v1/${path}`,
    type,
    title,
    roles: [role],
  });
  const tilejson = asset(`tilejson.json?${query}`, JSON_TYPE, 'Map tiles', 'tiles');
  // A layer that keeps only bins has no values to make a raster of.
  if (scale.edges) return { data: asset(`cells?${query}&format=csv`, 'text/csv', 'The valid cells', 'data'), tilejson };
  return {
    data: {
      ...asset(`raster?${query}`, CONTENT_TYPES.geotiff, 'GeoTIFF', 'data'),
      nodata: 'nan',
      unit: units,
      ...gridFields(grid),
      // odc-stac reads these only here.
      'raster:bands': [{ data_type: scale.valueType, nodata: 'nan', unit: units }],
    },
    netcdf: asset(`raster?${query}&format=netcdf`, CONTENT_TYPES.netcdf, 'NetCDF', 'data'),
    tilejson,
  };
}

export function item(root: string, scene: Scene, footprint: Outline): object {
  const [parent, id] = [`${root}/stac/collections/${scene.layer}`, itemId(scene)];
  const { bbox, time, revision, complete, valid, min, max } = describeScene(scene);
  const { crs } = scene.grid;
  return {
    type: 'Feature',
    stac_version: VERSION,
    stac_extensions: [...(crs ? [PROJECTION_EXTENSION] : []), ...(scene.scale.edges ? [] : [RASTER_EXTENSION])],
    id,
    collection: scene.layer,
    geometry: (bbox && footprint) ?? null,
    ...(bbox && footprint && { bbox }),
    properties: {
      datetime: time,
      ...(crs && crsFields(crs)),
      'isoquad:revision': revision,
      'isoquad:complete': complete,
      'isoquad:valid': valid,
      'isoquad:min': min,
      'isoquad:max': max,
    },
    assets: assets(root, scene),
    links: [
      link('self', `${parent}/items/${encodeURIComponent(id)}`, GEOJSON_TYPE),
      link('root', `${root}/stac`),
      link('parent', parent),
      link('collection', parent),
    ],
  };
}
