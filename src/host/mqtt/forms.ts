import { isLoopback } from '../../discovery/subnet';
import { originOf, parseAddress } from '../../support/address';
import { type FormMaker, pathOf } from '../affordances';
import type { HostedThing } from '../hosted-thing';
import { type CandidateForm, OBSERVE, OBSERVE_ALL, offeredForms, SUBSCRIBE, SUBSCRIBE_ALL } from '../operations';

/** `base` is the Thing's topic, and `host` the name by which the TD's reader reaches this machine. */
export function mqttForms(thing: HostedThing, brokerUrl: string, base: string, host: string): FormMaker {
  const broker = parseAddress(brokerUrl);
  // To anyone else, a broker on this machine's loopback is at this machine's address.
  const origin = originOf(broker.host === 'localhost' || isLoopback(broker.host) ? { ...broker, host } : broker);
  const availability = { topic: `${base}/availability`, offline: 'offline' };
  // The binding names the topic by a term, and node-wot takes it from the path, so a form has both.
  const form = (term: string, path: string, op: CandidateForm['op']): CandidateForm => ({
    href: broker.scheme.startsWith('ws') ? origin + broker.path : `${origin}/${base}/${path}`,
    op,
    [term]: `${base}/${path}`,
    'mqv:qos': '1',
    'tw:availability': availability,
  });
  const publishing = (path: string, op: CandidateForm['op']): CandidateForm => form('mqv:topic', path, op);
  const listening = (path: string, op: CandidateForm['op']): CandidateForm => form('mqv:filter', path, op);
  const retained = (path: string, op: CandidateForm['op']): CandidateForm => ({
    ...listening(path, op),
    'mqv:retain': true,
  });

  const affordanceForms = (path: string): CandidateForm[] => [
    retained(path, ['readproperty', ...OBSERVE]),
    publishing(`${path}/writeproperty`, ['writeproperty']),
    publishing(path, ['invokeaction']),
    retained(`${path}/status`, ['queryaction']),
    publishing(`${path}/cancelaction`, ['cancelaction']),
    listening(path, SUBSCRIBE),
  ];
  const thingForms = [
    retained('properties', ['readallproperties']),
    listening('properties/+', OBSERVE_ALL),
    publishing('writemultipleproperties', ['writemultipleproperties']),
    retained('actions', ['queryallactions']),
    listening('events/+', SUBSCRIBE_ALL),
  ];
  return (affordance) => offeredForms(thing, affordance, affordance ? affordanceForms(pathOf(affordance)) : thingForms);
}
