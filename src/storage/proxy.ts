// Requests to other servers go through the proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY name, as curl's do.
import { type ClientRequest, Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { Agent, type AgentConnectOpts } from 'agent-base';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { IsoquadError } from '../errors/errors.js';

const POOLING = { keepAlive: true, maxSockets: 50 };
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const agents = new Map<string, HttpAgent>();

/** The names of the variables that are set. Their values may hold a password. */
export function proxyVariables(): string[] {
  return Object.keys(process.env).filter((name) => /^(https?|all)_proxy$/i.test(name) && process.env[name]);
}

/** A sentence for the end of an error, since a proxy's refusal looks like the server's. */
export function proxyNote(): string {
  const [name] = proxyVariables();
  return name ? ` ${name} is set, so the fault may be the proxy's.` : '';
}

function variable(name: string): string {
  return process.env[name] || process.env[name.toUpperCase()] || '';
}

/** An entry of NO_PROXY is `*`, or a name that covers the names under it too, perhaps with a port. */
function isExempt({ hostname, port, protocol }: URL): boolean {
  const host = `.${hostname.replace(/^\[|\]$/g, '')}`;
  const withPort = `.${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`;
  const entries = variable('no_proxy')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  return entries.some((entry) => {
    const ending = `.${entry.replace(/^\*?\./, '')}`;
    return entry === '*' || host.endsWith(ending) || withPort.endsWith(ending);
  });
}

function proxyFor(url: URL): string | undefined {
  const name = [`${url.protocol.slice(0, -1)}_proxy`, 'all_proxy'].find(variable);
  if (!name || isExempt(url)) return undefined;
  const proxy = variable(name).includes('://') ? variable(name) : `http://${variable(name)}`;
  const isUsable = /^https?:/i.test(proxy) && URL.canParse(proxy);
  // A proxy on another machine cannot reach this one's loopback.
  if (LOOPBACK.test(url.hostname) && !(isUsable && LOOPBACK.test(new URL(proxy).hostname))) return undefined;
  if (isUsable) return proxy;
  const message = `${name.toUpperCase()} must be an http:// or https:// URL; SOCKS is not supported. Correct it, or put ${url.hostname} in NO_PROXY.`;
  throw new IsoquadError('usage', 'bad-proxy', message);
}

/** The agent for `node:http` or `node:https` to reach a URL with. Undefined where no proxy applies. */
export function agentFor(address: string): HttpAgent | undefined {
  const url = new URL(address);
  const proxy = proxyFor(url);
  if (!proxy) return undefined;
  const key = `${url.protocol} ${proxy}`;
  const agent =
    agents.get(key) ??
    (url.protocol === 'https:' ? new HttpsProxyAgent(proxy, POOLING) : new HttpProxyAgent(proxy, { keepAlive: false }));
  agents.set(key, agent);
  return agent;
}

/** For a client that takes one agent for all hosts: it decides at each request. */
export class ChoosingAgent extends Agent {
  private readonly plain = new HttpAgent(POOLING);
  private readonly secure = new HttpsAgent(POOLING);

  connect(request: ClientRequest, { secureEndpoint }: AgentConnectOpts): HttpAgent {
    const proxied = agentFor(`${secureEndpoint ? 'https' : 'http'}://${request.getHeader('host')}`);
    return proxied ?? (secureEndpoint ? this.secure : this.plain);
  }

  override destroy(): void {
    this.plain.destroy();
    this.secure.destroy();
    super.destroy();
  }
}
