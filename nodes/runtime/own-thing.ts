import type { NodeAPI } from 'node-red';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import { WotError } from '../../src/errors';
import { type Fields, textField } from './fields';
import { services } from './services';

/** A deploy that closes a wot-thing goes on to close its nodes, or to start it anew, within these ms. */
const DEPLOY_TIME = 2_500;

export interface OwnThingListener {
  /** Its TD, health or address changed. */
  changed(): void;
  /** `link` is another one, or none. */
  replaced(): void;
}

/** The wot-thing that a node names. Node-RED replaces it without restarting a node that names it by `${ENV}`. */
export class OwnThing {
  readonly id: string | undefined;
  link: ThingLink | undefined;
  private readonly stopFollowing: (() => void) | undefined;
  private stopListening: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    RED: NodeAPI,
    fields: Fields,
    private readonly listener: OwnThingListener,
  ) {
    this.id = textField(fields.thing);
    if (this.id === undefined) return;
    const shared = services(RED);
    this.take(shared.configured.get(this.id));
    this.stopFollowing = shared.followConfigured(this.id, (link) => {
      const replace = (): void => {
        this.take(link);
        listener.replaced();
      };
      clearTimeout(this.timer);
      if (link) replace();
      else this.timer = setTimeout(replace, DEPLOY_TIME);
    });
  }

  /** Why there is no `link`. */
  get absence(): WotError {
    const cause = this.id === undefined ? 'the node has no Thing' : "the node's Thing is disabled or was deleted";
    return new WotError('unknown-thing', `${cause}; choose one in its dialog`);
  }

  close(): void {
    clearTimeout(this.timer);
    this.stopFollowing?.();
    this.stopListening?.();
  }

  private take(link: ThingLink | undefined): void {
    this.stopListening?.();
    this.link = link;
    this.stopListening = link?.consumed.onChange(() => this.listener.changed());
  }
}
