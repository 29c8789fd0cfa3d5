// Requests to other servers go through the proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY name, as curl's do.
import { type ClientRequest, Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { BlockList, isIP, type Socket } from 'node:net';
import { Agent, type AgentConnectOpts } from 'agent-base';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { IsoquadError } from '../errors/errors.js';

const POOLING = { keepAlive: true, maxSockets: 50 };
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const agents = new Map<string, HttpAgent>();

export function isLoopback({ hostname }: URL): boolean {
  return LOOPBACK.test(hostname);
}

/** The names of the variables that are set. Their values may hold a password. */
export function proxyVariables(): string[] {
  return Object.keys(process.env).filter((name) => /^(https?|all)_proxy$/i.test(name) && process.env[name]);
}

/** A sentence for the end of an error, since a proxy's refusal looks like the server's. */
export function proxyNote(): string {
  const [name] = proxyVariables();
  return name ? ` ${name} is set, so the fault may be the proxy's.` : '';
}

/** Words to put after a reply's status, if it may be the proxy's own. A proxy cannot write into a tunnel for https. */
export function proxyNoteFor(url: URL): string {
  return url.protocol === 'http:' && proxyFor(url) ? ', which may have come from the proxy' : '';
}

/** The proxy would not open a tunnel, so the server was never asked. */
export class ProxyRefusal extends Error {
  constructor(status: number) {
    super(`the proxy answered ${status} when asked for a connection`);
  }
}

/** The library hands on a proxy's refusal as if the server had sent it, and then a 404 would mean that a file is gone. */
class TunnelAgent extends HttpsProxyAgent<string> {
  override async connect(request: ClientRequest, options: AgentConnectOpts): Promise<Socket> {
    let status = 200;
    request.once('proxyConnect', (reply: { statusCode: number }) => {
      status = reply.statusCode;
    });
    const socket = await super.connect(request, options);
    if (status === 200) return socket;
    socket.destroy();
    throw new ProxyRefusal(status);
  }
}

function variable(name: string): string {
  return process.env[name] || process.env[name.toUpperCase()] || '';
}

/** Whether an IP address is that of an entry such as `10.1.2.3`, or in its range, as in `10.0.0.0/8` or `fd00::/8`. */
function isInRange(address: string, entry: string): boolean {
  const [, network = '', bits] = /^\[?([^\]/]+)\]?(?:\/(\d+))?$/.exec(entry) ?? [];
  const [family, width] = isIP(address) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (isIP(network) !== isIP(address) || Number(bits) > width) return false;
  const range = new BlockList();
  range.addSubnet(network, Number(bits ?? width), family);
  return range.check(address, family);
}

/**
 * An entry of NO_PROXY is `*`, a range of addresses, or a name that covers the names under it too. A name or a single
 * address may have a port. No name is looked up to see whether it lies in a range.
 */
function isExempt({ hostname, port, protocol }: URL): boolean {
  const host = hostname.replace(/^\[|\]$|\.$/g, '');
  const withPort = `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`;
  const entries = variable('no_proxy')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  return entries.some((entry) => {
    if (entry === '*') return true;
    if (isIP(host)) return entry === withPort || isInRange(host, entry);
    const ending = `.${entry.replace(/^\*?\.|\.$/g, '')}`;
    return `.${host}`.endsWith(ending) || `.${withPort}`.endsWith(ending);
  });
}

function proxyFor(url: URL): string | undefined {
  const name = [`${url.protocol.slice(0, -1)}_proxy`, 'all_proxy'].find(variable);
  if (!name || isExempt(url)) return undefined;
  const proxy = variable(name).includes('://') ? variable(name) : `http://${variable(name)}`;
  const isUsable = /^https?:/i.test(proxy) && URL.canParse(proxy);
  // A proxy on another machine cannot reach this one's loopback.
  if (isLoopback(url) && !(isUsable && isLoopback(new URL(proxy)))) return undefined;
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
    (url.protocol === 'https:' ? new TunnelAgent(proxy, POOLING) : new HttpProxyAgent(proxy, { keepAlive: false }));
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
