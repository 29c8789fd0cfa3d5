import { PACKAGE } from '../config/version.js';
import { CONTENT_TYPES } from '../query/answers/output/answer.js';
import { type Parameter, ROUTES, type Route, SCENE_PARAMETERS } from '../query/language/parameters.js';
import { oneOf, text } from '../query/language/readers.js';
import { EVENT_PARAMETERS, FAILURE_PARAMETERS } from './activity-routes.js';
import { pathOf } from './query-routes.js';
import { ANSWER_SCHEMAS, FAILURES, LAYER, LAYERS, PROBLEM, SCENES, type Schema } from './schemas.js';
import { ITEMS_PARAMETERS, SEARCH_PARAMETERS } from './stac/parameters.js';

export interface Endpoint {
  id: string;
  path: string;
  summary: string;
  parameters: Readonly<Record<string, Parameter>>;
  /** The schema of each media type that it may answer with. */
  content: Record<string, Schema>;
  takesPost?: boolean;
  /** Needs no token. */
  isOpen?: boolean;
}

export const METRICS_PARAMETERS = {
  nodes: [oneOf('all'), 'Gives the series of every live node of a cluster, each under a `node` label.'],
} as const;

function queryEndpoint(route: Route): Endpoint {
  const { summary, parameters } = ROUTES[route];
  const formats = 'format' in parameters ? (parameters.format[0].schema.enum as (keyof typeof CONTENT_TYPES)[]) : [];
  const content: Record<string, Schema> = Object.fromEntries(
    formats.map((format) => [CONTENT_TYPES[format].split(';')[0], {}]),
  );
  if (route === 'tiles') content[CONTENT_TYPES.png] = {};
  else content[route === 'regions' ? CONTENT_TYPES.geojson : 'application/json'] = ANSWER_SCHEMAS[route];
  return { id: route, path: pathOf(route), summary, parameters, content, takesPost: true };
}

const json = (schema: Schema): Record<string, Schema> => ({ 'application/json': schema });
const name: Record<string, Parameter> = { name: [text, 'The layer.'] };
const probe = { parameters: {}, content: json({ type: 'object' }), isOpen: true };

const stac = { parameters: {}, content: json({ type: 'object' }) };
const features = { [CONTENT_TYPES.geojson]: { type: 'object' } };

const STAC_ENDPOINTS: readonly Endpoint[] = [
  { id: 'stac', path: '/stac', summary: 'Get the root of the STAC API', ...stac },
  { id: 'stacConformance', path: '/stac/conformance', summary: 'List the parts of STAC that are offered', ...stac },
  { id: 'stacCollections', path: '/stac/collections', summary: 'List the layers as STAC collections', ...stac },
  {
    id: 'stacCollection',
    path: '/stac/collections/{name}',
    summary: 'Describe a layer as a collection',
    ...stac,
    parameters: name,
  },
  {
    id: 'stacItems',
    path: '/stac/collections/{name}/items',
    summary: "List a layer's scenes as STAC items, newest first",
    parameters: { ...name, ...ITEMS_PARAMETERS },
    content: features,
  },
  {
    id: 'stacItem',
    path: '/stac/collections/{name}/items/{id}',
    summary: 'Describe a scene as an item',
    parameters: { ...name, id: [text, "The item's id."] },
    content: features,
  },
  {
    id: 'stacSearch',
    path: '/stac/search',
    summary: 'Search the scenes of all layers by time and place, newest first',
    parameters: SEARCH_PARAMETERS,
    content: features,
    takesPost: true,
  },
];

export const ENDPOINTS: readonly Endpoint[] = [
  ...(Object.keys(ROUTES) as Route[]).map(queryEndpoint),
  { id: 'layers', path: '/v1/layers', summary: 'List the layers', parameters: {}, content: json(LAYERS) },
  { id: 'layer', path: '/v1/layers/{name}', summary: 'Describe a layer', parameters: name, content: json(LAYER) },
  {
    id: 'scenes',
    path: '/v1/layers/{name}/scenes',
    summary: "List a layer's scenes, newest first",
    parameters: { ...name, ...SCENE_PARAMETERS },
    content: json(SCENES),
  },
  ...STAC_ENDPOINTS,
  {
    id: 'events',
    path: '/v1/events',
    summary: 'Follow new scenes and watch matches',
    parameters: EVENT_PARAMETERS,
    content: { 'text/event-stream': {} },
  },
  {
    id: 'failures',
    path: '/v1/failures',
    summary: 'List the objects that were set aside',
    parameters: FAILURE_PARAMETERS,
    content: json(FAILURES),
  },
  {
    id: 'metrics',
    path: '/metrics',
    summary: 'Get the Prometheus metrics',
    parameters: METRICS_PARAMETERS,
    content: { 'text/plain': {} },
  },
  { id: 'healthz', path: '/healthz', summary: 'See that the process is alive', ...probe },
  { id: 'readyz', path: '/readyz', summary: 'See that it can answer queries', ...probe },
];

function operations({ id, path, summary, parameters, content, takesPost, isOpen }: Endpoint): object {
  const all = Object.entries(parameters).map(([key, [{ schema }, description]]) => {
    if (path.includes(`{${key}}`)) return { name: key, in: 'path', required: true, description, schema };
    const form =
      schema.type === 'object' ? { content: { 'application/json': { schema } } } : { schema, explode: false };
    return { name: key, in: 'query', description, ...form };
  });
  const responses = {
    200: {
      description: summary,
      content: Object.fromEntries(Object.entries(content).map(([type, schema]) => [type, { schema }])),
    },
    default: { description: 'A problem, as in RFC 9457', content: { 'application/problem+json': { schema: PROBLEM } } },
  };
  const get = { operationId: id, summary, parameters: all, responses, ...(isOpen && { security: [] }) };
  if (!takesPost) return { get };
  const members = all
    .filter((one) => one.in === 'query')
    .map(({ name: key, description }) => [key, { ...parameters[key][0].schema, description }]);
  const schema = { type: 'object', properties: Object.fromEntries(members), additionalProperties: false };
  const requestBody = { content: { 'application/json': { schema } } };
  return {
    get,
    post: { ...get, operationId: `${id}ByPost`, parameters: all.filter((one) => one.in === 'path'), requestBody },
  };
}

export function openApiDocument(): object {
  const { version, description } = PACKAGE;
  return {
    openapi: '3.1.0',
    info: { title: 'isoquad', version, description, license: { name: 'MIT', identifier: 'MIT' } },
    security: [{}, { token: [] }],
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    paths: Object.fromEntries(ENDPOINTS.map((endpoint) => [endpoint.path, operations(endpoint)])),
  };
}
