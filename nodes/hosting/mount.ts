// Puts the site of the hosted Things on Node-RED's HTTP server, for as long as there is one.
import type { IncomingMessage } from 'node:http';
import type { NodeAPI } from 'node-red';
import type { HostScheme } from '../../src/host/guard';
import { DIRECTORY_PATH } from '../../src/host/http/directory';
import { Site } from '../../src/host/http/site';
import type { HttpListener } from '../../src/host/service';
import { getMember } from '../../src/support/json';
import { type Lease, Shared } from '../../src/support/shared';
import { intercept, listenerOf, publicRootOf } from '../runtime/http-server';

export class Mount {
  /** While any Thing is hosted. */
  static current: Mount | undefined;
  readonly site: Site;
  readonly listener: HttpListener;
  /** What `httpNodeAuth` asks of every request, before it reaches the site. */
  readonly scheme: HostScheme;
  private readonly stopIntercepting: (() => void) | undefined;

  constructor(private readonly RED: NodeAPI) {
    const { httpNodeAuth } = RED.settings;
    const { mount } = (this.listener = listenerOf(RED));
    this.scheme = httpNodeAuth ? (getMember(httpNodeAuth, 'user') === undefined ? 'auto' : 'basic') : 'nosec';
    this.site = new Site({ title: 'Things of Node-RED', mount, scheme: this.scheme, publicRoot: publicRootOf(RED) });
    RED.httpNode.use(this.site.handle);
    this.stopIntercepting = RED.server && intercept(RED.server, this.prepare);
    Mount.current = this;
  }

  close(): void {
    Mount.current = undefined;
    this.stopIntercepting?.();
    // Express has no call for this. Node-RED's http in node does the same.
    const { stack } = this.RED.httpNode._router as { stack: { handle: unknown }[] };
    const index = stack.findIndex(({ handle }) => handle === this.site.handle);
    if (index >= 0) stack.splice(index, 1);
  }

  /** It takes no request, so `httpNodeAuth` still applies to all. */
  private readonly prepare = (request: IncomingMessage & { _body?: boolean }): false => {
    const { mount } = this.listener;
    const { url = '' } = request;
    // Clients look for this path at the root of a host only.
    if (url === `/${DIRECTORY_PATH}` && this.site.serves(url)) request.url = mount + DIRECTORY_PATH;
    // Where the roots coincide, the admin's JSON parser comes first, and refuses a bare `90`. It skips a marked request.
    else if (url.startsWith(mount) && this.site.serves(url.slice(mount.length - 1))) request._body = true;
    return false;
  };
}

const mounts = new Shared<Mount>();

export function leaseMount(RED: NodeAPI): Lease<Mount> {
  return mounts.lease('', () => new Mount(RED));
}
