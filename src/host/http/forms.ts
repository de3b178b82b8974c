import { type FormMaker, pathOf } from '../affordances';
import type { HostedThing } from '../hosted-thing';
import { NEWEST } from '../invocations';
import { type CandidateForm, OBSERVE, OBSERVE_ALL, offeredForms, SUBSCRIBE, SUBSCRIBE_ALL } from '../operations';

/** The last segment of the URL at which a long poll waits. */
export const LONG_POLL = 'next';

export function httpForms(thing: HostedThing, url: string): FormMaker {
  return (affordance) =>
    offeredForms(thing, affordance, affordance ? affordanceForms(`${url}/${pathOf(affordance)}`) : thingForms(url));
}

function affordanceForms(href: string): CandidateForm[] {
  return [
    { href, op: ['readproperty', 'writeproperty'] },
    { href, op: ['invokeaction'] },
    // Any other invocation is at the URL that invoking returns, as in the Basic profile.
    { href: `${href}/${NEWEST}`, op: ['queryaction', 'cancelaction'] },
    // Long polling goes first: node-wot takes the first form, and its SSE client misses named events.
    { href: `${href}/${LONG_POLL}`, op: [...OBSERVE, ...SUBSCRIBE], subprotocol: 'longpoll' },
    { href, op: [...OBSERVE, ...SUBSCRIBE], subprotocol: 'sse' },
  ];
}

function thingForms(url: string): CandidateForm[] {
  return [
    { href: `${url}/properties`, op: ['readallproperties', 'writemultipleproperties'] },
    { href: `${url}/properties`, op: OBSERVE_ALL, subprotocol: 'sse' },
    { href: `${url}/actions`, op: ['queryallactions'] },
    { href: `${url}/events`, op: SUBSCRIBE_ALL, subprotocol: 'sse' },
  ];
}
