import { isDeepStrictEqual } from 'node:util';
import { tryParseAddress } from '../support/address';
import type { Thing } from '../td/thing';
import { affordancesOf } from './offers';

/** Whether every operation goes by one TD just as by the other, as when discovery finds the TD that a flow has stored. */
export function hasSameOperations(a: Thing, b: Thing): boolean {
  return a.id === b.id && isDeepStrictEqual(operationsOf(a), operationsOf(b));
}

function operationsOf(thing: Thing): unknown[] {
  const { properties, actions, events, forms, uriVariables, document } = thing;
  return [properties, actions, events, forms, uriVariables, document['@context'], preferredHost(thing)];
}

/** The host that served the TD is preferred, which matters only where the forms name several. */
function preferredHost(thing: Thing): string | undefined {
  const forms = [thing, ...affordancesOf(thing)].flatMap((owner) => owner.forms);
  const hosts = new Set(forms.map(({ href }) => tryParseAddress(href)?.host));
  const home = tryParseAddress(thing.url ?? '')?.host;
  return hosts.size > 1 && hosts.has(home) ? home : undefined;
}
