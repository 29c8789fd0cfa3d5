import { createHash } from 'node:crypto';
import { ENDPOINTS, type Endpoint } from './openapi.js';

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2.5rem 0 0; font-size: 1.1rem; overflow-wrap: anywhere }
small { opacity: .7; font-weight: 400 }
nav a { margin-right: .8rem }
table { border-collapse: collapse; width: 100%; font-size: .9rem }
td { border-top: 1px solid #8884; padding: .3rem .8rem .3rem 0; vertical-align: top }
td:first-child { width: 8rem }
td:last-child { width: 30%; opacity: .7 }`;

export const DOCS_POLICY = `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`;

function html(text: string): string {
  return text.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`).replace(/`([^`]+)`/g, '<code>$1</code>');
}

function section({ id, path, summary, parameters, content, takesPost }: Endpoint): string {
  const rows = Object.entries(parameters).map(
    ([name, [{ form }, description]]) => `<tr><td><code>${name}</code><td>${html(description)}<td>${html(form)}`,
  );
  return `<h2 id="${id}"><code>${path}</code> <small>GET${takesPost ? ', POST' : ''}</small></h2>
<p>${html(summary)}. <small>${Object.keys(content).join(', ')}</small></p><table>${rows.join('')}</table>`;
}

/** The API's reference, from the same declarations as the OpenAPI document. It needs no script. */
export function docsPage(): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>isoquad API</title><style>${STYLE}</style><h1>isoquad API</h1>
<p>Queries take their parameters in the URL, or as a JSON object in a POST. Ranges are half-open and in physical units.
See also <a href="openapi.json">the OpenAPI document</a> and <a href="./">the console</a>.</p>
<nav>${ENDPOINTS.map(({ id }) => `<a href="#${id}">${id}</a>`).join(' ')}</nav>
${ENDPOINTS.map(section).join('\n')}</html>`;
}
