import { type DeviceContext, type JsonObject, numberAt, TdBuilder, textAt } from '../../index';
import type { ComponentMember, ShellyComponent } from './components/component';
import { type KnownOffer, offerOf, relevantOf } from './components/types';
import type { ShellyIdentity } from './identity';

const OUTPUT = /^(switch|light|cct|rgb|rgbw|rgbcct)$/;

const systemOf = (all: readonly ShellyComponent[]): ShellyComponent | undefined => all.find(({ key }) => key === 'sys');

export const sleeps = (all: readonly ShellyComponent[]): boolean =>
  (numberAt(systemOf(all), 'status.wakeup_period') ?? numberAt(systemOf(all), 'config.sleep.wakeup_period') ?? 0) > 0;

/** The counters of a meter are a component of their own, which goes by the meter's key and name. */
const ownerOf = (type: string): string => type.replace(/data$/, '');

/** Such as `switch1_on`, `em1_2_power`, or `input0` for the member that stands for its component. */
function qualifiedKey({ type, id }: ShellyComponent, { main }: KnownOffer, { name }: ComponentMember): string {
  const stem = `${ownerOf(type).replace(/\d$/, '$&_')}${id}`;
  return name === main && name !== 'on' ? stem : `${stem}_${name}`;
}

/** The user's name for it, or else its label where the member's own title would not tell which is meant. */
function nameOf(component: ShellyComponent, offer: KnownOffer, all: readonly ShellyComponent[]): string | undefined {
  const { type, id } = component;
  const named = all.find(({ key }) => key === `${ownerOf(type)}:${id}`);
  const isAlike = (other: ShellyComponent): boolean =>
    other !== component && (other.type === type || (OUTPUT.test(type) && OUTPUT.test(other.type)));
  const isAmbiguous = offer.isSecondary || id > 0 || all.some(isAlike);
  return textAt(named?.config, 'name') ?? (isAmbiguous ? offer.label : undefined);
}

function titleOf(name: string | undefined, { main }: KnownOffer, member: ComponentMember): string {
  if (name === undefined) return member.title;
  return member.name === main ? name : `${name} ${member.title[0]!.toLowerCase()}${member.title.slice(1)}`;
}

/** The first component of each type has the bare keys, whatever is added to the device later. */
function addComponents(td: TdBuilder, all: readonly ShellyComponent[]): void {
  const bareKeys = new Set<string>();
  for (const component of relevantOf(all)) {
    const offer = offerOf(component, all);
    if (!offer) {
      td.skip(component.key);
      continue;
    }
    if (offer.thingType) td.addType(offer.thingType);
    const name = nameOf(component, offer, all);
    const mayBeBare = component.id === 0 && !offer.isSecondary && !bareKeys.has(offer.members[0]!.name);
    for (const member of offer.members) {
      const isBare = mayBeBare && !bareKeys.has(member.name);
      if (isBare) bareKeys.add(member.name);
      const key = isBare ? member.name : qualifiedKey(component, offer, member);
      const title = titleOf(name ?? (isBare ? undefined : offer.label), offer, member);
      const spec = { ...member, title, target: [component.key, member.name] as const };
      if (member.kind === 'property') td.addProperty(key, spec);
      else if (member.kind === 'action') td.addAction(key, spec);
      else td.addEvent(key, spec);
    }
  }
}

export function buildTd(
  { url, credentials }: DeviceContext,
  identity: ShellyIdentity,
  all: readonly ShellyComponent[],
): JsonObject {
  const { mac, device, generation, model, isLocked } = identity;
  const isGen1 = generation === 1;
  const sleeper = sleeps(all) ? true : undefined;
  const login = isGen1
    ? { scheme: 'basic', description: 'The login of its web page. Without a user name, it is admin.' }
    : { scheme: 'digest', description: 'The password of its web page. It needs no user name.' };
  const td = new TdBuilder({
    id: device,
    title: textAt(systemOf(all)?.config, 'device.name') ?? identity.title,
    device,
    identifiers: [`mac:${mac}`],
    form: isGen1 ? { href: 'status', subprotocol: 'shelly-gen1' } : { href: 'rpc', subprotocol: 'shelly' },
    security: isLocked && credentials.password ? login : undefined,
    members: {
      description: `Shelly ${model}, Gen${generation}`,
      base: `${isGen1 ? url : url.replace(/^http/, 'ws')}/`,
      'tw:peer': { device, ...(sleeper && { sleeps: true }) },
      'tw:sleeps': sleeper,
    },
  });
  addComponents(td, all);
  if (/plug|^SHPLG/i.test(model)) td.addType('SmartPlug');
  return td.build();
}
