// A simulated ESPHome device, which serves the native API as the firmware's api component does.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { macOf } from '../../../src/index';
import * as api from '../../../src/integrations/esphome/wire/messages';
import { authorityOf } from '../../../src/support/address';
import type { SimulatedDevice, SimulationOptions } from '../simulated-device';
import { ClientSocket } from './client-socket';
import { entitiesIn, type EntityFields, isListing, type SimulatedEntity } from './entities';
import { defaultFirmware, type EsphomeFirmware } from './firmware';

const LAST_OLD_MINOR = 10;
const BATCH_DELAY = 100;

export interface EsphomeOptions extends SimulationOptions {
  readonly firmware?: EsphomeFirmware;
  /** Its encryption key, in base64. */
  readonly psk?: string;
  readonly maxConnections?: number;
  /** Sees each message of a client first. True keeps it from the device. */
  readonly intercept?: (type: number, payload: Buffer) => boolean | void;
}

export interface SimulatedEsphome extends SimulatedDevice {
  /** Changes the state of the entity with this name, or fires its event. */
  report(name: string, changes: EntityFields): void;
  /** Sends any message to each client that is logged in. */
  broadcast(type: number, payload?: Buffer): void;
}

export async function startEsphome(options: EsphomeOptions): Promise<SimulatedEsphome> {
  const { host, firmware = defaultFirmware, psk, maxConnections = 8, onCommand, intercept } = options;
  const info = api.deviceInfoResponse.decode(firmware.info);
  const mac = macOf(info.mac) ?? '';
  const isOld = firmware.apiMinor <= LAST_OLD_MINOR;
  const entities = entitiesIn(firmware.messages);
  const lamp = entities.find(({ domain }) => domain.name === 'light');
  const clients = new Set<ClientSocket>();
  const batch = new Set<SimulatedEntity>();
  let batchTimer: NodeJS.Timeout | undefined;

  const sendState = (client: ClientSocket, { domain, report }: SimulatedEntity): void => {
    if (client.isSubscribed && domain.state && report) client.send(domain.state.type, report);
  };
  const flush = (): void => {
    for (const entity of batch) for (const client of clients) sendState(client, entity);
    batch.clear();
    batchTimer = undefined;
  };
  const update = (entity: SimulatedEntity | undefined, changes: EntityFields): void => {
    if (!entity?.update(changes)) return;
    if (isOld || entity.domain.name === 'event') return clients.forEach((client) => sendState(client, entity));
    batch.add(entity);
    batchTimer ??= setTimeout(flush, BATCH_DELAY);
  };
  const obey = (type: number, payload: Buffer): void => {
    const command = entities.find(({ domain }) => domain.command?.type === type)?.domain.command?.decode(payload);
    const entity = command && entities.find((each) => each.domain.command?.type === type && each.isAt(command));
    const changes = entity?.changesBy({ ...command });
    if (!changes) return;
    update(entity, changes);
    onCommand?.(entity === lamp && 'brightness' in changes ? Math.round(Number(changes.brightness) * 100) : undefined);
  };
  const serve = (client: ClientSocket, type: number, payload: Buffer): void => {
    if (intercept?.(type, payload)) return;
    switch (type) {
      case api.helloRequest.type: {
        const hello = { major: 1, minor: firmware.apiMinor, serverInfo: info.version, name: info.name };
        client.isLoggedIn = !isOld;
        return client.send(api.helloResponse.type, api.helloResponse.encode(hello));
      }
      case api.loginRequest.type:
        if (!isOld) return;
        client.isLoggedIn = !info.usesPassword;
        return client.send(api.loginResponse.type, api.loginResponse.encode({ invalidPassword: info.usesPassword }));
      case api.disconnectRequest.type:
        client.send(api.disconnectResponse.type);
        return void client.socket.end();
      case api.pingRequest.type:
        return client.send(api.pingResponse.type);
      case api.deviceInfoRequest.type:
        return client.send(api.deviceInfoResponse.type, firmware.info);
    }
    if (!client.isLoggedIn) client.socket.end();
    else if (type === api.listRequest.type) {
      for (const listing of firmware.messages.filter(isListing)) client.send(...listing);
      client.send(api.listDone.type);
    } else if (type === api.subscribeStates.type) {
      client.isSubscribed = true;
      // They follow in later turns of the firmware's loop, so the answer to a ping overtakes them.
      const first = entities.filter(({ domain }) => domain.name !== 'event');
      setTimeout(() => first.forEach((entity) => sendState(client, entity)), 16);
    } else obey(type, payload);
  };

  const key = psk ? Buffer.from(psk, 'base64') : undefined;
  const settings = { key, identity: isOld ? [info.name] : [info.name, mac], explainsPlain: !isOld };
  const server = createServer((socket) => {
    if (clients.size >= maxConnections) return void socket.destroy();
    const client: ClientSocket = new ClientSocket(socket, settings, (type, payload) => serve(client, type, payload));
    clients.add(client);
    socket.on('close', () => clients.delete(client));
  });
  await once(server.listen(options.port, host), 'listening');
  const { port } = server.address() as AddressInfo;
  const encryption = psk && { api_encryption: 'Noise_NNpsk0_25519_ChaChaPoly_SHA256' };
  const txt = { mac, friendly_name: info.friendlyName, version: info.version, ...encryption };
  return {
    source: { kind: 'esphome', url: `esphome://${authorityOf({ host, port })}`, credentials: psk ? { psk } : {} },
    announcement: { name: info.name, service: 'esphomelib', protocol: 'tcp', port, txt },
    light: { thingId: `urn:thingwire:esphome:${mac}`, on: 'on', brightness: 'brightness' },
    switches: () => entities.filter(({ domain }) => domain.group === 'power').map(({ state }) => state.state === true),
    dim: (level) => update(lamp, level > 0 ? { state: true, brightness: level / 100 } : { state: false }),
    connections: () => clients.size,
    report(name, changes) {
      const entity = entities.find((each) => each.info.name === name);
      update(entity, changes);
    },
    broadcast: (type, payload) => clients.forEach((client) => client.isLoggedIn && client.send(type, payload)),
    stop() {
      clearTimeout(batchTimer);
      for (const { socket } of clients) socket.destroy();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}
