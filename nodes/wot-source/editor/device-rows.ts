// The rows of a source that is one device or hub: its hint, pairing, and the device that it was made for.
import { mayWrite } from '../../editor/api';
import { chosenIn, showWhere } from '../../editor/broker-rows';
import { configInput } from '../../editor/credentials';
import type { Dialog } from '../../editor/define-node';
import { byId, deviceText, fill } from '../../editor/dom';
import { sourceKind } from '../../editor/integrations';
import { type Paired, PairingPanel } from '../../editor/sidebar/pairing';

const typedAddress = (): string => JSON.stringify([configInput('kind').value, configInput('url').value.trim()]);

export class DeviceRows implements Dialog {
  /** The field `device`, and the kind and address that it belongs to. */
  private known = { address: typedAddress(), device: configInput('device').value };
  private shownFor = this.known.address;
  private readonly pairing = new PairingPanel(
    () => {
      const [kind, url, tls] = ['kind', 'url', 'tls'].map((name) => chosenIn(configInput(name)));
      return { fields: { kind, url, tls, device: this.device }, hint: sourceKind(kind)?.device?.unlockHint };
    },
    (paired) => this.take(paired),
  );

  constructor() {
    configInput('url').addEventListener('input', () => this.show());
  }

  show(): void {
    const device = sourceKind(configInput('kind').value)?.device;
    showWhere(device !== undefined, configInput('trustMoves'));
    if (this.shownFor !== typedAddress()) this.pairing.stop();
    this.shownFor = typedAddress();
    const hint = device?.unlockHint;
    fill(byId('wot-source-unlock'), device?.pairs && mayWrite() ? this.pairing.element : hint && deviceText(hint, 300));
    if (device?.pairs) byId<HTMLDetailsElement>('wot-security').open = true;
  }

  save(): void {
    configInput('device').value = this.device;
  }

  /** Another address or kind, typed by hand, may well be another device. */
  private get device(): string {
    return typedAddress() === this.known.address ? this.known.device : '';
  }

  private take({ device = '', credentials }: Paired): void {
    this.known = { address: typedAddress(), device };
    for (const [name, value] of Object.entries(credentials)) $(`#node-config-input-${CSS.escape(name)}`).val(value);
  }
}
