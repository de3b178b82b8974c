import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Node, NodeAPI } from 'node-red';
import { thingHandle } from '../../src/api/adapters/thing-handle';
import { toWotError, WotError } from '../../src/errors';
import { Presence } from '../../src/host/mqtt/presence';
import { loadHomeAssistantBridge } from '../../src/integrations';
import { brokerOf } from '../runtime/broker';
import { type Fields, numberField, textField } from '../runtime/fields';
import { instanceOf, instancesSaved } from '../runtime/instances';
import { OwnThing } from '../runtime/own-thing';
import { StatusDisplay } from '../runtime/status';

const HomeAssistantBridge = loadHomeAssistantBridge();

/** A deployed wot-homeassistant. */
export class BridgeNode {
  private readonly own: OwnThing;
  private readonly status: StatusDisplay;
  private bridge: InstanceType<typeof HomeAssistantBridge> | undefined;
  /** Starts and stops take turns, so that an old bridge's "offline" cannot follow a new one's "online". */
  private lastStep: Promise<unknown>;
  private hasWarnedOfLock = false;
  private closed = false;

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    fields: Fields,
  ) {
    this.status = new StatusDisplay(RED, node);
    // An error may come at once, and the Catch node that takes it may not exist yet.
    this.lastStep = nextTurn().then(() => this.start(fields));
    this.own = new OwnThing(RED, fields, {
      changed: () => this.refresh(),
      replaced: () => this.stopAnd(false, () => this.start(fields)),
    });
    node.on('close', (removed: boolean, done: () => void) => {
      this.closed = true;
      this.own.close();
      this.stopAnd(removed, () => void instancesSaved().then(done));
    });
  }

  private stopAnd(forGood: boolean, next: () => void): void {
    const stop = (): Promise<void> | undefined => {
      const { bridge } = this;
      this.bridge = undefined;
      return bridge?.stop(forGood);
    };
    this.lastStep = this.lastStep.then(stop).then(next, next);
  }

  private start(fields: Fields): void {
    const { RED, node } = this;
    const { link } = this.own;
    if (this.closed) return;
    try {
      if (!link) throw this.own.absence;
      const broker = brokerOf(RED, node, fields, node.credentials, { isNeeded: true });
      if (!broker)
        throw new WotError(
          'invalid-input',
          'the node has no broker; choose the one that Home Assistant uses, or give its URL',
        );
      const entities = textField(fields.entities) ?? 'plain';
      if (entities !== 'plain' && entities !== 'native')
        throw new WotError('invalid-input', `the field entities must be native or plain, not "${entities}"`);
      const settings: ConstructorParameters<typeof HomeAssistantBridge>[1] = {
        connect: (availabilityTopic, report) => new Presence(broker, availabilityTopic, { report }),
        prefix: textField(fields.prefix) ?? 'homeassistant',
        isNative: entities === 'native',
        id: node.id,
        identifier: () => {
          const { thing: id, name } = instanceOf(RED, link.consumed, link.consumed.thing!);
          return name ? `${id}#${name}` : id;
        },
      };
      const failed = (error: WotError): void => node.error(error, {});
      const handle = thingHandle(link.consumed, numberField(fields.poll), (error) => this.closed || failed(error));
      this.bridge = new HomeAssistantBridge(handle, settings, {
        changed: () => this.refresh(),
        failed,
        switchesLock: (thing, property) => this.warnOfLock(thing, property),
      });
      this.refresh();
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-input');
      this.status.showError(error);
      node.error(error, {});
    }
  }

  private warnOfLock(thing: string, property: string): void {
    if (this.hasWarnedOfLock) return;
    this.hasWarnedOfLock = true;
    this.node.warn(
      `${thing}: Home Assistant shows the lock "${property}" as a switch, so turning every switch off unlocks it. ` +
        'To show it as a lock, set Entities to "native" in this node.',
    );
  }

  private refresh(): void {
    const { bridge, status } = this;
    const { link } = this.own;
    if (!bridge || !link) return;
    if (bridge.brokerTrouble !== undefined) status.show('unreachable', this.RED._('homeassistant.broker'));
    else if (status.showTroubleOf(link)) return;
    else if (!bridge.isConnected || bridge.isAvailable === undefined) status.show('connecting');
    else if (!bridge.isAvailable) status.show('unreachable');
    else status.show('connected', this.RED._('homeassistant.entities', { count: bridge.allEntities.length }));
  }
}
