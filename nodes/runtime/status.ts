import type { Node, NodeAPI, NodeStatus } from 'node-red';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import type { WotError } from '../../src/errors';
import { originOfUrl } from '../../src/support/address';
import { asText } from '../../src/support/json';
import { sleeps } from '../../src/td/device-terms';
import messages from '../wot-plugin/locales/en-US/wot-plugin.json';

export type StatusName = keyof typeof messages.status;

const CATALOGUE = '@thingwire/node-red-wot/wot-plugin';

const LOOKS: Partial<Record<StatusName, NodeStatus>> = {
  ready: { fill: 'grey', shape: 'ring' },
  asleep: { fill: 'grey', shape: 'dot' },
  loading: { fill: 'yellow', shape: 'ring' },
  listing: { fill: 'yellow', shape: 'ring' },
  connecting: { fill: 'yellow', shape: 'ring' },
  moved: { fill: 'yellow', shape: 'ring' },
  connected: { fill: 'green', shape: 'dot' },
  unheard: { fill: 'green', shape: 'ring' },
  polling: { fill: 'green', shape: 'dot' },
  found: { fill: 'green', shape: 'dot' },
  running: { fill: 'blue', shape: 'dot' },
};

/** A node's status, sent only when it changes. */
export class StatusDisplay {
  private name: StatusName | undefined;
  private detail: string | undefined;

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
  ) {}

  show(name: StatusName, detail?: string): void {
    if (name === this.name && detail === this.detail) return;
    this.name = name;
    this.detail = detail;
    const translated = this.RED._(`${CATALOGUE}:status.${name}`);
    // Where the plugin's catalogue is not loaded, the key comes back.
    const text = translated.endsWith(`status.${name}`) ? messages.status[name] : translated;
    this.node.status({
      fill: 'red',
      shape: 'ring',
      ...LOOKS[name],
      text: detail === undefined ? text : `${text}: ${detail}`,
    });
  }

  showError({ code, cause, details }: WotError): void {
    const status = code === 'rejected' && cause?.status !== undefined ? String(cause.status).slice(0, 20) : undefined;
    if (details.missingPackage === undefined) this.show(code, status);
    else this.show('install', details.missingPackage);
  }

  /** Shows an error of the Thing as a whole, if there is one. It takes precedence over a node's own status. */
  showTroubleOf({ consumed, moved, sourceMoved, away }: ThingLink): boolean {
    const isAbsent = away || consumed.health.state === 'offline';
    const movedTo = moved ? (moved.url ?? asText(moved.document.base) ?? '') : sourceMoved;
    if (movedTo !== undefined) this.show('moved', originOfUrl(movedTo));
    else if (consumed.problem) this.showError(consumed.problem);
    else if (!consumed.thing) this.show('loading');
    else if (sleeps(consumed.thing.document) && consumed.health.state !== 'online' && isAbsent) this.show('asleep');
    else if (away) this.show('unreachable');
    else return false;
    return true;
  }
}
