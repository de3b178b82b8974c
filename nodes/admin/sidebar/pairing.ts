import type { NodeAPI } from 'node-red';
import { deviceKind } from '../../../src/discovery/device-kinds';
import { withoutLogin } from '../../../src/discovery/kinds';
import { WotError } from '../../../src/errors';
import { sourceSettings } from '../../runtime/source-settings';
import type { AdminRequest } from '../route';
import { thingRequest, withEnvironment } from '../thing-request';
import type { PairingTry } from './view-model';

/** One try for the fields of a wot-source. The credentials go to the editor that asked, and are kept nowhere here. */
export async function tryPairing(RED: NodeAPI, { body }: AdminRequest): Promise<PairingTry> {
  const { fields } = withEnvironment(RED, thingRequest(RED, body));
  const { kind, url, device: named, network, keyring, fault } = sourceSettings(RED, { ...fields, id: undefined }, {});
  keyring.close();
  const registered = deviceKind(kind);
  if (!registered?.definition.pair) throw new WotError('unsupported', 'this kind of source has no button to press');
  if (fault) throw fault;
  if (!url) throw new WotError('invalid-input', "enter the device's address first");
  const address = withoutLogin(url.trim());
  // The source then sends its key only to the device that gave it.
  const device = named ?? (await registered.recognise(address, network))?.device;
  return { device, credentials: await registered.pair(address, device, network) };
}
