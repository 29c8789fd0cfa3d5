// Layers and scenes as the documents of STAC 1.1. `root` is the server's address as the client knows it.
import type { Layer, ListedScene } from '../../api/listings.js';
import { CONTENT_TYPES } from '../../query/answers/output/answer.js';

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
const WORLD = [-180, -90, 180, 90];

export const CONFORMANCE = [
  ...['core', 'collections', 'item-search', 'ogcapi-features'].map((name) => `https://api.stacspec.org/v1.0.0/${name}`),
  ...['core', 'geojson'].map((name) => `http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/${name}`),
];

export function link(rel: string, href: string, type: string = JSON_TYPE): Link {
  return { rel, href, type };
}

export function landingPage(root: string, layers: readonly Layer[]): object {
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
      link('service-desc', `${root}/openapi.json`),
      link('service-doc', `${root}/docs`, 'text/html'),
      ...layers.map(({ name }) => ({ ...link('child', `${stac}/collections/${name}`), title: name })),
    ],
  };
}

/** `recent` are the layer's newest scenes. If they lie in different places, the next may lie anywhere. */
export function collection(root: string, layer: Layer, recent: readonly ListedScene[]): object {
  const self = `${root}/stac/collections/${layer.name}`;
  const staysPut = new Set(recent.map(({ bbox }) => String(bbox))).size === 1;
  return {
    type: 'Collection',
    stac_version: VERSION,
    id: layer.name,
    title: layer.name,
    description: layer.description || `The layer ${layer.name}`,
    // The archive is not told the terms of the data that it is given.
    license: 'other',
    extent: {
      spatial: { bbox: [(staysPut && recent[0].bbox) || WORLD] },
      temporal: { interval: [[layer.earliest, layer.latest]] },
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
export function itemId(layer: string, time: string): string {
  return `${layer}_${time.replace(/(?<!^)-|:/g, '')}`;
}

/** The layer and time that an item's id stands for, if it is one. */
export function readItemId(id: string): { layer: string; time: number } | undefined {
  const [, layer, year, month, day, hour, minute, second] =
    /^(\w+)_([+-]?\d{4,6})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d\.\d{3})Z$/.exec(id) ?? [];
  const time = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}Z`);
  return Number.isNaN(time) ? undefined : { layer, time };
}

function assets(root: string, { name, edges }: Layer, { time, units }: ListedScene): object {
  const query = new URLSearchParams({ layer: name, time });
  const asset = (path: string, type: string, title: string, role: string): object => ({
    href: `${root}/v1/${path}`,
    type,
    title,
    roles: [role],
  });
  const tilejson = asset(`tilejson.json?${query}`, JSON_TYPE, 'Map tiles', 'tiles');
  // A layer that keeps only bins has no values to make a raster of.
  if (edges) return { data: asset(`cells?${query}&format=csv`, 'text/csv', 'The valid cells', 'data'), tilejson };
  return {
    data: {
      ...asset(`raster?${query}`, CONTENT_TYPES.geotiff, 'GeoTIFF', 'data'),
      nodata: 'nan',
      unit: units ?? undefined,
    },
    netcdf: asset(`raster?${query}&format=netcdf`, CONTENT_TYPES.netcdf, 'NetCDF', 'data'),
    tilejson,
  };
}

export function item(root: string, layer: Layer, scene: ListedScene): object {
  const [parent, id] = [`${root}/stac/collections/${layer.name}`, itemId(layer.name, scene.time)];
  const { footprint, bbox, time, revision, complete, valid, min, max } = scene;
  return {
    type: 'Feature',
    stac_version: VERSION,
    id,
    collection: layer.name,
    geometry: (bbox && footprint) ?? null,
    ...(bbox && footprint && { bbox }),
    properties: {
      datetime: time,
      'isoquad:revision': revision,
      'isoquad:complete': complete,
      'isoquad:valid': valid,
      'isoquad:min': min,
      'isoquad:max': max,
    },
    assets: assets(root, layer, scene),
    links: [
      link('self', `${parent}/items/${encodeURIComponent(id)}`, GEOJSON_TYPE),
      link('root', `${root}/stac`),
      link('parent', parent),
      link('collection', parent),
    ],
  };
}
