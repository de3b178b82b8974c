// Lets a device kind read registers by the pack's own binding, since many devices take only one connection.
import type { Channel } from '../../../bindings/binding';
import { modbus } from '../../../bindings/modbus/protocol';
import { openChannel } from '../../../bindings/traced-channel';
import { WotError } from '../../../errors';
import type { Abort } from '../../../net/abort';
import { livenessDefaults } from '../../../net/liveness';
import type { Network } from '../../../net/network';
import { leaseScheduler } from '../../../net/scheduler';
import { plainForm } from '../../../td/plain-form';
import type { DeviceContext } from '../../device/kind';
import { withAbort } from './signals';

/** The ms within which a busy device is asked again. The call's own deadline ends a read that gets no reply. */
const BUSY_TIMEOUT = 5_000;

/** The connection stays open until `ended`. */
export function modbusReader(origin: string, network: Network, ended: Abort): DeviceContext['readModbus'] {
  const channels: Channel[] = [];
  ended.on(() => channels.forEach((channel) => channel.close()));
  return (target, terms, signal) =>
    withAbort(signal, ended, async (abort) => {
      const url = origin + target.replace(/^\/?/, '/');
      const form = plainForm(url, 'readproperty', { terms });
      if (!modbus.claims(form)) throw new WotError('unsupported', `${origin} is no Modbus address`, { unsent: true });
      const traits = {
        unit: modbus.unitOf?.(form, url),
        isExclusive: modbus.isExclusive?.(form),
        trace: network.trace,
      };
      const channel = openChannel(modbus, {
        thing: undefined,
        affordance: undefined,
        form,
        op: 'readproperty',
        security: { identity: '' },
        network,
        timeout: BUSY_TIMEOUT,
        heartbeat: livenessDefaults.heartbeat,
        lenient: false,
      });
      channels.push(channel);
      const job = Object.assign(abort, { deadline: performance.now() + BUSY_TIMEOUT });
      const scheduler = leaseScheduler(url);
      const reading = scheduler.value.send(() => channel.request({ url }, job), job, traits);
      return (await reading.finally(() => scheduler.release())).value;
    });
}
