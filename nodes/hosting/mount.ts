// Puts the site of the hosted Things on Node-RED's HTTP server, for as long as there is one.
import type { IncomingMessage, Server } from 'node:http';
import type { NodeAPI } from 'node-red';
import type { HostScheme } from '../../src/host/guard';
import { DIRECTORY_PATH } from '../../src/host/http/directory';
import { Site } from '../../src/host/http/site';
import type { HttpListener } from '../../src/host/service';
import { getMember } from '../../src/support/json';
import { type Lease, Shared } from '../../src/support/shared';
import { textField } from '../runtime/fields';

export class Mount {
  /** While any Thing is hosted. */
  static current: Mount | undefined;
  readonly site: Site;
  readonly listener: HttpListener;
  /** What `httpNodeAuth` asks of every request, before it reaches the site. */
  readonly scheme: HostScheme;
  private readonly server: Server | undefined;

  constructor(private readonly RED: NodeAPI) {
    const { httpNodeRoot, httpNodeAuth, uiHost = '0.0.0.0', uiPort = 1880 } = RED.settings;
    this.server = RED.server;
    // The flows may start a moment before the server listens.
    const bound = this.server?.address();
    const { address, port } = typeof bound === 'object' && bound ? bound : { address: uiHost, port: Number(uiPort) };
    const mount = `/${httpNodeRoot || ''}/`.replace(/\/+/g, '/');
    const scheme = this.server && 'setSecureContext' in this.server ? 'https' : 'http';
    this.listener = { scheme, address: address === 'localhost' ? '127.0.0.1' : address, port, mount };
    this.scheme = httpNodeAuth ? (getMember(httpNodeAuth, 'user') === undefined ? 'auto' : 'basic') : 'nosec';
    this.site = new Site({ title: 'Things of Node-RED', mount, scheme: this.scheme, publicRoot: this.publicRoot() });
    RED.httpNode.use(this.site.handle);
    this.server?.prependListener('request', this.prepare);
    Mount.current = this;
  }

  /** The site's URL under a Thing's own public URL, or else under that of `settings.js`. */
  publicRoot(own?: string): string | undefined {
    const url = own ?? textField(getMember(getMember(this.RED.settings, 'wot'), 'publicUrl'));
    if (url === undefined) return undefined;
    const parsed = /^https?:\/\//i.test(url) && URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed) throw new Error('the public URL must be like https://home.example.com');
    return parsed.origin + parsed.pathname.replace(/\/$/, '') + this.listener.mount;
  }

  close(): void {
    Mount.current = undefined;
    this.server?.off('request', this.prepare);
    // Express has no call for this. Node-RED's http in node does the same.
    const { stack } = this.RED.httpNode._router as { stack: { handle: unknown }[] };
    const index = stack.findIndex(({ handle }) => handle === this.site.handle);
    if (index >= 0) stack.splice(index, 1);
  }

  /** Sees each request before Express does. It answers none, so `httpNodeAuth` still applies to all. */
  private readonly prepare = (request: IncomingMessage & { _body?: boolean }): void => {
    const { mount } = this.listener;
    const { url = '' } = request;
    // Clients look for this path at the root of a host only.
    if (url === `/${DIRECTORY_PATH}` && this.site.serves(url)) request.url = mount + DIRECTORY_PATH;
    // Where the roots coincide, the admin's JSON parser comes first, and refuses a bare `90`. It skips a marked request.
    else if (url.startsWith(mount) && this.site.serves(url.slice(mount.length - 1))) request._body = true;
  };
}

const mounts = new Shared<Mount>();

export function leaseMount(RED: NodeAPI): Lease<Mount> {
  return mounts.lease('', () => new Mount(RED));
}
