import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { ActivityLog, LayerSummary, Scene, SceneIndex } from '../catalog/scenes/scene.js';
import type { Limits } from '../config/limits.js';
import { IsoquadError } from '../errors/errors.js';
import { layerNamed } from '../query/answers/listings.js';
import { toJson } from '../query/answers/output/json.js';
import type { QueryEngine } from '../query/engine.js';
import { badParameter, type GivenParameters, readParameters } from '../query/language/parameters.js';
import { publicAddress } from './public-address.js';
import { CONFORMANCE, collection, GEOJSON_TYPE, item, type Link, landingPage, link } from './stac/documents.js';
import { keptOutlines } from './stac/outlines.js';
import { ITEMS_PARAMETERS, SEARCH_PARAMETERS, type Search } from './stac/parameters.js';
import { searchScenes } from './stac/search.js';
import { StillPeriods } from './stac/still-periods.js';

export interface StacServices {
  engine: QueryEngine;
  scenes: SceneIndex;
  activity: ActivityLog;
  limits: Limits;
}

type Request = FastifyRequest<{ Params: { name: string; id: string } }>;

/** A search is parsed on the main thread, and needs no more than this. */
const BODY_BYTES = 2 ** 20;

function bodyOf({ body }: FastifyRequest): GivenParameters {
  try {
    const parsed: unknown = JSON.parse(String(body ?? '').trim() || '{}');
    if (parsed?.constructor === Object) return parsed as GivenParameters;
  } catch {}
  throw badParameter('The body is not a JSON object. Send the parameters of the search as one.');
}

function whileConnected({ raw }: FastifyReply): AbortSignal {
  const cancel = new AbortController();
  raw.once('close', () => cancel.abort());
  return cancel.signal;
}

/** The archive as a STAC API, with the core, collections, features and item search classes. */
export function addStacRoutes(scope: FastifyInstance, options: StacServices, closing: AbortSignal): void {
  const { engine, scenes: index, activity, limits } = options;
  const periods = new StillPeriods(index, activity);
  const outlineOf = keptOutlines(engine);
  const services = { index, periods, outlineOf, limitMs: 1000 * limits.querySeconds };
  scope.addHook('onListen', async () => void periods.keepCurrent(closing));

  async function collectionsOf(layers: LayerSummary[], reply: FastifyReply): Promise<object[]> {
    const root = publicAddress(reply.request.headers);
    const extents = await periods.extents(layers, whileConnected(reply));
    return layers.map((layer, i) => collection(root, layer, extents[i]));
  }

  async function itemsOf(scenes: Scene[], root: string): Promise<object[]> {
    const items: object[] = [];
    for (const scene of scenes) items.push(item(root, scene, await outlineOf(scene)));
    return items;
  }

  async function sendPage(
    request: FastifyRequest,
    reply: FastifyReply,
    given: GivenParameters,
    search: Search,
  ): Promise<FastifyReply> {
    const root = publicAddress(request.headers);
    const href = root + request.url.split('?')[0];
    const pageLink = (rel: string, parameters: GivenParameters): Link =>
      request.method === 'POST'
        ? { ...link(rel, href, GEOJSON_TYPE), method: 'POST', body: parameters }
        : link(rel, `${href}?${new URLSearchParams(parameters as Record<string, string>)}`, GEOJSON_TYPE);
    const { found, token } = await searchScenes(services, search, whileConnected(reply));
    const links = [pageLink('self', given), link('root', `${root}/stac`)];
    if (token) links.push(pageLink('next', { ...given, token }));
    const features = await itemsOf(found, root);
    return reply
      .type(GEOJSON_TYPE)
      .send(toJson({ type: 'FeatureCollection', features, numberReturned: features.length, links }));
  }

  for (const path of ['/stac', '/stac/'])
    scope.get(path, async ({ headers }) => landingPage(publicAddress(headers), await index.layers()));
  scope.get('/stac/conformance', async () => ({ conformsTo: CONFORMANCE }));
  scope.get('/stac/collections', async ({ headers }, reply) => {
    const root = publicAddress(headers);
    const collections = await collectionsOf(await periods.layers(), reply);
    return { collections, links: [link('self', `${root}/stac/collections`), link('root', `${root}/stac`)] };
  });
  scope.get('/stac/collections/:name', async ({ params }: Request, reply) => {
    const layer = await layerNamed(index, await periods.layers(), params.name);
    return (await collectionsOf([layer], reply))[0];
  });
  scope.get('/stac/collections/:name/items', async (request: Request, reply) => {
    const given = request.query as GivenParameters;
    const collections = [(await engine.layer(request.params.name)).name];
    return sendPage(request, reply, given, { ...readParameters(ITEMS_PARAMETERS, given), collections });
  });
  scope.get('/stac/collections/:name/items/:id', async ({ headers, params: { name, id } }: Request, reply) => {
    const { found } = await searchScenes(services, { collections: [name], ids: [id] }, whileConnected(reply));
    const [document] = await itemsOf(found, publicAddress(headers));
    if (document) return reply.type(GEOJSON_TYPE).send(toJson(document));
    // An unknown layer has an error of its own.
    await engine.layer(name);
    const message = `${name} has no item "${id.slice(0, 100)}". /stac/collections/${name}/items lists them.`;
    throw new IsoquadError('not-found', 'missing-scene', message);
  });
  scope.route({
    method: ['GET', 'POST'],
    url: '/stac/search',
    bodyLimit: BODY_BYTES,
    handler(request, reply) {
      const given = { ...(request.query as GivenParameters), ...bodyOf(request) };
      return sendPage(request, reply, given, readParameters(SEARCH_PARAMETERS, given));
    },
  });
}
