import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Layer } from '../api/listings.js';
import { IsoquadError } from '../errors/errors.js';
import { toJson } from '../query/answers/output/answer.js';
import type { QueryEngine } from '../query/engine.js';
import { badParameter, type GivenParameters, readParameters } from '../query/language/parameters.js';
import { publicAddress } from './public-address.js';
import { CONFORMANCE, collection, GEOJSON_TYPE, item, type Link, landingPage, link } from './stac/documents.js';
import { ITEMS_PARAMETERS, SEARCH_PARAMETERS, type Search } from './stac/parameters.js';
import { listScenes, searchScenes } from './stac/search.js';

type Request = FastifyRequest<{ Params: { name: string; id: string } }>;

/** How many of a layer's newest scenes are looked at, to tell whether it moves. */
const RECENT_SCENES = 20;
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
export function addStacRoutes(scope: FastifyInstance, engine: QueryEngine): void {
  const describe = async (root: string, layer: Layer): Promise<object> =>
    collection(root, layer, await listScenes(engine, layer.name, { limit: RECENT_SCENES }));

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
    const { found, token } = await searchScenes(engine, search, whileConnected(reply));
    const links = [pageLink('self', given), link('root', `${root}/stac`)];
    if (token) links.push(pageLink('next', { ...given, token }));
    const features = found.map(({ layer, scene }) => item(root, layer, scene));
    return reply
      .type(GEOJSON_TYPE)
      .send(toJson({ type: 'FeatureCollection', features, numberReturned: features.length, links }));
  }

  for (const path of ['/stac', '/stac/'])
    scope.get(path, async ({ headers }) => landingPage(publicAddress(headers), await engine.layers()));
  scope.get('/stac/conformance', async () => ({ conformsTo: CONFORMANCE }));
  scope.get('/stac/collections', async ({ headers }) => {
    const root = publicAddress(headers);
    const collections: object[] = [];
    for (const layer of await engine.layers()) collections.push(await describe(root, layer));
    return { collections, links: [link('self', `${root}/stac/collections`), link('root', `${root}/stac`)] };
  });
  scope.get('/stac/collections/:name', async ({ headers, params }: Request) =>
    describe(publicAddress(headers), await engine.layer(params.name)),
  );
  scope.get('/stac/collections/:name/items', async (request: Request, reply) => {
    const given = request.query as GivenParameters;
    const collections = [(await engine.layer(request.params.name)).name];
    return sendPage(request, reply, given, { ...readParameters(ITEMS_PARAMETERS, given), collections });
  });
  scope.get('/stac/collections/:name/items/:id', async ({ headers, params: { name, id } }: Request, reply) => {
    const layer = await engine.layer(name);
    const [found] = (await searchScenes(engine, { collections: [name], ids: [id] }, whileConnected(reply))).found;
    if (found) return reply.type(GEOJSON_TYPE).send(toJson(item(publicAddress(headers), layer, found.scene)));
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
