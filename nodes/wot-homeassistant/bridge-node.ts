import type { Node, NodeAPI } from 'node-red';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import { toWotError, WotError } from '../../src/errors';
import { HomeAssistantBridge } from '../../src/host/home-assistant/bridge';
import { accessFor } from '../runtime/access';
import { withEnvironment } from '../runtime/environment';
import { type Fields, numberField, textField } from '../runtime/fields';
import { services } from '../runtime/services';
import { StatusDisplay } from '../runtime/status';
import { configuredLink, noThing } from '../runtime/things-of-node';

/** A deployed wot-homeassistant. */
export class BridgeNode {
  private readonly link: ThingLink | undefined;
  private readonly status: StatusDisplay;
  private bridge: HomeAssistantBridge | undefined;

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    fields: Fields,
  ) {
    this.link = configuredLink(RED, fields);
    this.status = new StatusDisplay(RED, node);
    const stopListening = this.link?.consumed.onChange(() => this.refresh());
    // An error may come at once, and the Catch node that takes it may not exist yet.
    const starting = setImmediate(() => this.start(fields));
    node.on('close', (removed: boolean, done: () => void) => {
      const { bridge } = this;
      this.bridge = undefined;
      clearImmediate(starting);
      stopListening?.();
      void Promise.resolve(bridge?.stop(removed)).finally(done);
    });
  }

  private start(fields: Fields): void {
    const { RED, node, link } = this;
    try {
      if (!link) throw noThing();
      const url = textField(withEnvironment(RED, node, fields.broker));
      if (!url)
        throw new WotError('invalid-input', 'the node has no broker; give the URL of the one that Home Assistant uses');
      const settings = {
        broker: { url, ...accessFor(RED, services(RED).discovery, fields, node.credentials) },
        prefix: textField(fields.prefix) ?? 'homeassistant',
        id: node.id,
        poll: numberField(fields.poll),
      };
      this.bridge = new HomeAssistantBridge(link.consumed, settings, {
        changed: () => this.refresh(),
        failed: (error) => node.error(error, {}),
      });
      this.refresh();
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-input');
      this.status.showError(error);
      node.error(error, {});
    }
  }

  private refresh(): void {
    const { bridge, link, status } = this;
    if (!bridge || !link) return;
    if (bridge.brokerTrouble !== undefined) status.show('unreachable', this.RED._('homeassistant.broker'));
    else if (status.showTroubleOf(link)) return;
    else if (!bridge.isConnected || bridge.isAvailable === undefined) status.show('connecting');
    else if (!bridge.isAvailable) status.show('unreachable');
    else status.show('connected', this.RED._('homeassistant.entities', { count: bridge.entities.length }));
  }
}
