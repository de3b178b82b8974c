// A simulated Home Assistant.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { WebSocketServer } from 'ws';
import { authorityOf } from '../../../src/support/address';
import { getMember, type JsonObject, toArray } from '../../../src/support/json';
import type { SimulatedDevice, SimulationOptions } from '../simulated-device';
import { ApiClient, type ApiHost, type ApiRefusal } from './client';
import { SimulatedCore } from './core';
import { type Installation, LAMP, smallInstallation } from './installation';
import { effectOf } from './services';

export interface HomeAssistantOptions extends SimulationOptions {
  readonly installation?: Installation;
  readonly token?: string;
  readonly isAdmin?: boolean;
  /** Sees each command, and may refuse it. */
  readonly onMessage?: (command: JsonObject) => ApiRefusal | undefined;
}

export interface SimulatedHomeAssistant extends SimulatedDevice {
  readonly core: SimulatedCore;
  /** Closes the socket of every client. */
  dropClients(): void;
}

const UUID = 'c0'.repeat(16);

export async function startHomeAssistant(options: HomeAssistantOptions): Promise<SimulatedHomeAssistant> {
  const { installation = smallInstallation(), token = 'demo-token', isAdmin = true } = options;
  const core = new SimulatedCore(installation);
  const lamp = (): string | undefined => core.data.entities.find(({ id }) => id === LAMP.entity)?.entity_id;

  const callService = ({ domain, service, target, service_data: given }: JsonObject): void => {
    const data = (given ?? {}) as JsonObject;
    for (const entityId of toArray(getMember(target, 'entity_id')).map(String)) {
      const current = core.states.get(entityId);
      // Such a call succeeds all the same (helpers/service.py).
      if (!current || current.state === 'unavailable') continue;
      const level = entityId === lamp() ? data.brightness : undefined;
      options.onCommand?.(typeof level === 'number' ? Math.round(level / 2.55) : undefined);
      const effect = effectOf(String(domain), String(service))?.(data, current);
      if (effect) core.setState(entityId, ...effect);
    }
  };
  const host: ApiHost = { core, token, isAdmin, callService, received: (command) => options.onMessage?.(command) };

  const server = createServer((request, response) => {
    const status = request.url?.startsWith('/api/') ? 401 : 404;
    response.writeHead(status, { 'content-type': 'text/plain' }).end(`${status}: ${response.statusMessage}`);
  });
  await once(server.listen(options.port, options.host), 'listening');
  const sockets = new WebSocketServer({ server, path: '/api/websocket' });
  sockets.on('connection', (socket) => new ApiClient(socket, host));
  const dropClients = (): void => sockets.clients.forEach((socket) => socket.terminate());

  const { port } = server.address() as AddressInfo;
  const url = `http://${authorityOf({ host: options.host, port })}`;
  const name = String(core.data.config.location_name);
  const txt = { uuid: UUID, location_name: name, version: String(core.data.config.version), internal_url: url };
  return {
    core,
    dropClients,
    source: { kind: 'homeassistant', url, credentials: { token } },
    announcement: { name, service: 'home-assistant', protocol: 'tcp', port, txt },
    light: { thingId: `urn:thingwire:homeassistant:${LAMP.device}`, on: 'on', brightness: 'brightness' },
    switches: () =>
      [...core.states].filter(([id]) => /^(light|switch|fan)\./.test(id)).map(([, { state }]) => state === 'on'),
    dim(level) {
      const brightness = Math.round(level * 2.55);
      core.setState(lamp()!, ...effectOf('light', 'turn_on')!({ brightness }, core.states.get(lamp()!)!));
    },
    connections: () => sockets.clients.size,
    async stop() {
      dropClients();
      sockets.close();
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
