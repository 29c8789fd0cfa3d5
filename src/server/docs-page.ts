// The API's reference, from the same declarations as the OpenAPI document, with an example of each route that runs there.
import { createHash } from 'node:crypto';
import { ENDPOINTS, type Endpoint } from './openapi.js';

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin: 2.5rem 0 0; font-size: 1.1rem }
small { opacity: .7; font-weight: 400 }
nav { display: flex; flex-wrap: wrap; gap: 0 .8rem }
form { display: flex; gap: .5rem; margin: .8rem 0 }
textarea { flex: 1; min-width: 0; padding: .4rem; font: .85rem ui-monospace, monospace; field-sizing: content; resize: none }
button { padding: 0 1rem; font: inherit; overflow-wrap: normal }
pre { max-height: 18rem; overflow: auto; padding: .6rem; background: #8882; font-size: .8rem; white-space: pre-wrap }
pre:empty { display: none }
table { border-collapse: collapse; width: 100%; font-size: .9rem }
td { border-top: 1px solid #8884; padding: .3rem .8rem .3rem 0; vertical-align: top }
td:first-child { width: 8.5rem }
td:last-child { width: 30%; opacity: .7 }
@media (max-width: 40rem) {
  tr { display: block; border-top: 1px solid #8884; padding: .3rem 0 }
  td, td:first-child, td:last-child { display: block; width: auto; border: 0; padding: 0 }
}`;

/** Fills the examples in with a layer of this server, and shows the start of an answer. The token is the console's. */
const SCRIPT = `
let token;
try { token = sessionStorage.getItem('isoquad-token'); } catch {}
const ask = (path) => fetch(new URL('.' + path, location.href), { headers: token ? { authorization: 'Bearer ' + token } : {} });
for (const form of document.forms) form.onsubmit = async (event) => {
  event.preventDefault();
  const out = form.nextElementSibling;
  try {
    const response = await ask('/' + form.path.value.trim().replace(/^\\/+/, ''));
    const type = response.headers.get('content-type') ?? '';
    out.textContent = response.status + ' ' + type + '\\n' + (response.status === 401 ? 'Enter the token in the console first, in this tab.\\n' : '');
    const reader = response.body.getReader();
    const { value } = await reader.read();
    if (/json|^text/.test(type)) out.append(new TextDecoder().decode(value).slice(0, 4000));
    else out.append('A file, which this page does not show.');
    await reader.cancel();
  } catch (error) {
    out.textContent = error.message;
  }
};
const { layers } = await (await ask('/v1/layers')).json();
const layer = layers?.filter(({ min, max }) => min < max).sort((a, b) => b.sceneCount - a.sceneCount)[0] ?? layers?.[0];
if (layer) {
  const { features } = await (await ask('/stac/collections/' + layer.name + '/items?limit=1')).json();
  const words = { LAYER: layer.name, HIGH: Number((layer.max - (layer.max - layer.min) / 5).toPrecision(4)), TIME: layer.latest, ITEM: features?.[0]?.id };
  for (const { path } of document.forms) path.value = path.value.replace(/LAYER|HIGH|TIME|ITEM/g, (word) => words[word]);
}
document.body.dataset.ready = '';`;

/** What follows the path in each example. */
const EXAMPLES: Record<string, string | undefined> = {
  count: 'layer=LAYER&min=HIGH',
  cells: 'layer=LAYER&order=desc&limit=3',
  quadrants: 'layer=LAYER&min=HIGH&limit=3',
  raster: 'layer=LAYER&window=0,0,4,3&format=json',
  stats: 'value=max(LAYER, 1h)&percentiles=5,50,95',
  regions: 'layer=LAYER&min=HIGH&limit=2&outlines=false',
  point: 'layer=LAYER&col=0&row=0',
  series: 'layer=LAYER&min=HIGH&limit=3&format=csv',
  tracks: 'layer=LAYER&min=HIGH&from=TIME&limit=2',
  tiles: 'layer=LAYER',
  tilejson: 'layer=LAYER',
  scenes: 'limit=2',
  stacItems: 'limit=1',
  stacSearch: 'collections=LAYER&limit=1',
};

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export const DOCS_POLICY = `default-src 'none'; style-src ${hashOf(STYLE)}; script-src ${hashOf(SCRIPT)}; connect-src 'self'; form-action 'none'; frame-ancestors 'none'`;

function html(text: string): string {
  return text.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`).replace(/`([^`]+)`/g, '<code>$1</code>');
}

function section({ id, path, summary, parameters, content, takesPost }: Endpoint): string {
  const rows = Object.entries(parameters).map(
    ([name, [{ form }, description]]) => `<tr><td><code>${name}</code><td>${html(description)}<td>${html(form)}`,
  );
  const filled = path
    .replace('{name}', 'LAYER')
    .replace('{id}', 'ITEM')
    .replace(/\{[xyz]\}/g, '0');
  return `<h2 id="${id}"><code>${path}</code> <small>GET${takesPost ? ', POST' : ''}</small></h2>
<p>${html(summary)}. <small>${Object.keys(content).join(', ')}</small></p>
<form><textarea name="path" rows="1" aria-label="An example of ${path}" spellcheck="false">${html(filled + (EXAMPLES[id] ? `?${EXAMPLES[id]}` : ''))}</textarea><button>Run</button></form><pre role="status"></pre>
<table>${rows.join('')}</table>`;
}

export function docsPage(): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>isoquad API</title><style>${STYLE}</style><h1>isoquad API</h1>
<p>Queries take their parameters in the URL, or as a JSON object in a POST. Ranges are half-open and in physical units.
Each route has an example that you can change and run. See also <a href="openapi.json">the OpenAPI document</a> and <a href="./">the console</a>.</p>
<nav>${ENDPOINTS.map(({ id }) => `<a href="#${id}">${id}</a>`).join(' ')}</nav>
${ENDPOINTS.map(section).join('\n')}<script type="module">${SCRIPT}</script></html>`;
}
