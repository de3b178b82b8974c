// Tells apart wot-things that have one TD id but lead to different devices. The first goes by the id alone, and each
// other has an instance name beside it. Who is who is kept in Node-RED's runtime settings, so that it outlasts a restart,
// a change of address, and the others' coming and going.
import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { NodeAPI } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import { messageOf } from '../../src/errors';
import { asText, getMember, isObject, toArray } from '../../src/support/json';
import { isMadeId } from '../../src/td/identity';
import { addressDigestOf, isSameDevice } from '../../src/td/same-device';
import type { Thing } from '../../src/td/thing';
import { services } from './services';

const SETTING = 'wotInstances';
/** Deleted wot-things that are remembered, in case they are made anew. */
const DELETED_KEPT = 200;

export interface Instance {
  /** The id of its wot-thing. */
  readonly node: string;
  /** The TD's id. Where that is made from the address, it is the first one that the wot-thing had. */
  readonly thing: string;
  /** Empty for the first device with this id. */
  readonly name: string;
  address: string;
  /**
   * Set on a device that shared the records of format 1 with the first, and so starts from their entries. It lists the
   * keys of the records that have done so.
   */
  readonly inherited?: string[] | undefined;
}

class Instances {
  /** By node id. */
  private readonly all = new Map<string, Instance>();
  /** Each deployed Thing gets its instance once, so that it does not change while its nodes run. */
  private readonly placed = new WeakMap<ConsumedThing, { id: string; instance: Instance }>();
  /** The wot-things that were deployed when an instance was the first of its id. */
  private readonly deployedWith = new WeakMap<Instance, ReadonlySet<string>>();
  /** Settles when the changes so far are on disk. */
  saved: Promise<void> = Promise.resolve();
  private isSaveDue = false;

  constructor(private readonly RED: NodeAPI) {
    const stored: unknown = RED.settings.available?.() ? RED.settings.get(SETTING) : undefined;
    for (const entry of toArray(stored).filter(isObject)) {
      const [node = '', thing = '', name = '', address = ''] = ['node', 'thing', 'name', 'address'].map((member) =>
        asText(getMember(entry, member)),
      );
      const inherited = Array.isArray(entry.inherited) ? entry.inherited.map(String) : undefined;
      this.all.set(node, { node, thing, name, address, inherited });
    }
  }

  of(consumed: ConsumedThing, { id }: Thing): Instance {
    const placedAs = (each: ConsumedThing): Instance | undefined =>
      this.placed.get(each)?.id === id ? this.placed.get(each)?.instance : undefined;
    if (!placedAs(consumed)) {
      const alike = [...services(this.RED).configured].filter(([, link]) => link.consumed.thing?.id === id);
      // Assigned in a fixed order, whichever node asks first: known wot-things, and then by id.
      alike.sort(([a], [b]) => Number(this.all.has(b)) - Number(this.all.has(a)) || (a < b ? -1 : 1));
      for (const [node, { consumed: each }] of alike) {
        if (!placedAs(each)) this.placed.set(each, { id, instance: this.place(node, each.thing!) });
      }
    }
    return placedAs(consumed) ?? { node: '', thing: id, name: '', address: '' };
  }

  save(): void {
    const { RED } = this;
    if (this.isSaveDue || !RED.settings.available?.()) return;
    this.isSaveDue = true;
    const write = async (): Promise<void> => {
      this.isSaveDue = false;
      const exists = existingNodes(RED);
      const deleted = [...this.all.keys()].filter((node) => !exists(node));
      for (const node of deleted.slice(0, -DELETED_KEPT)) this.all.delete(node);
      await RED.settings.set(SETTING, [...this.all.values()]);
    };
    this.saved = this.saved
      .then(() => nextTurn())
      .then(write)
      .catch((error: unknown) =>
        RED.log.warn(`[wot] Things that share an id may change places at a restart: ${messageOf(error)}`),
      );
  }

  private place(node: string, thing: Thing): Instance {
    const address = addressDigestOf(thing);
    const own = this.all.get(node);
    const id = own && isMadeId(own.thing) && isMadeId(thing.id) ? own.thing : thing.id;
    if (own?.thing === id && own.address === address) return own;
    this.save();
    const others = [...this.all.values()].filter((other) => other.thing === id && other.node !== node);
    const exists = others.length > 0 ? existingNodes(this.RED) : () => false;
    const isSame = (other: Instance): boolean => {
      const its = services(this.RED).configured.get(other.node)?.consumed.thing;
      return its ? isSameDevice(its, thing) : other.address === address;
    };
    // Its address has changed. It keeps its name unless a wot-thing at the old address has that name too.
    if (own?.thing === id && !others.some((other) => other.name === own.name && exists(other.node) && !isSame(other)))
      return Object.assign(own, { address });

    // The only wot-thing of an id may also have been deleted, and made anew with another address.
    const isReplaced = others.every((other) => other.name === others[0]?.name && !exists(other.node));
    const same = others.find(isSame) ?? (isReplaced ? others[0] : undefined);
    for (const other of others) if (other.name === same?.name && !exists(other.node)) this.all.delete(other.node);
    const instance = { ...(same ?? this.newcomer(node, address, others)), node, thing: id, address };
    if (others.length === 0) this.deployedWith.set(instance, new Set(services(this.RED).configured.keys()));
    this.all.set(node, instance);
    return instance;
  }

  private newcomer(node: string, address: string, others: readonly Instance[]): Pick<Instance, 'name' | 'inherited'> {
    if (others.length === 0) return { name: '' };
    const name = createHash('sha256').update(`${node} ${address}`).digest('hex').slice(0, 12);
    return { name, inherited: others.some((other) => this.deployedWith.get(other)?.has(node)) ? [] : undefined };
  }
}

/** Disabled nodes count. A node in a subflow runs under the id of the subflow's instance, a hyphen and its own. */
function existingNodes(RED: NodeAPI): (id: string) => boolean {
  const ids = new Set(services(RED).configured.keys());
  const prefixes: string[] = [];
  RED.nodes.eachNode(({ id, type }) => void (type.startsWith('subflow:') ? prefixes.push(`${id}-`) : ids.add(id)));
  return (id) => ids.has(id) || prefixes.some((prefix) => id.startsWith(prefix));
}

let shared: Instances | undefined;

/** `thing` is the TD that `consumed` has now. A discovered Thing without a wot-thing goes by its id alone. */
export function instanceOf(RED: NodeAPI, consumed: ConsumedThing, thing: Thing): Instance {
  return (shared ??= new Instances(RED)).of(consumed, thing);
}

export function inherits({ inherited }: Instance, key: string): boolean {
  return inherited?.includes(key) === false;
}

/** From then on, a record that is deleted does not start from the shared entries again. */
export function noteInherited({ inherited }: Instance, key: string): void {
  inherited?.push(key);
  shared?.save();
}

/** For a node that closes: Node-RED does not wait for its runtime settings when it stops. */
export async function instancesSaved(): Promise<void> {
  await shared?.saved;
}
