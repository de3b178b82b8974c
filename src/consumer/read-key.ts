import { networkKey } from '../net/network';
import { stringifyExact } from '../support/exact-json';
import type { Affordance, Operation, Thing } from '../td/thing';
import type { PreparedForm } from './prepared-form';
import type { ConsumerSettings } from './settings';

/** These terms affect how a reply is decoded, and not the request. */
const ABOUT_THE_VALUE = /^(tw:|map:|titles?$|descriptions?$)/;

/**
 * Equal for forms that, given one URL, send the same request with the same rights, and get the same `Reply`. Undefined
 * for an operation that is not a read of properties or of a log.
 */
export function readKeyOf(
  via: PreparedForm,
  { thing, settings }: { readonly thing: Thing; readonly settings: ConsumerSettings },
  affordance: Affordance | undefined,
  op: Operation,
): string | undefined {
  const { form, channel, security, candidate } = via;
  const { network } = settings.accessTo(form.href);
  if (!/^(read|observe)/.test(op) || candidate.protocol.readsWait || network.permits) return undefined;
  const { contentType, responseContentType, contentCoding, additionalResponses } = form;
  return stringifyExact([
    [candidate.protocol.name, /^read.*propert/.test(op) || op],
    [contentType, responseContentType, contentCoding, additionalResponses],
    Object.entries(form.terms).filter(([term]) => !ABOUT_THE_VALUE.test(term)),
    // A named method applies by the form's operations.
    Object.keys(form.terms).some((term) => /:method(Name)?$/.test(term)) && form.ops,
    [security.identity, security.proxy?.url, networkKey(network), settings.lenient],
    // Such a channel types the value by the schema, and may name Thing and affordance in the request.
    channel.carriesValues && [
      op,
      form.terms,
      affordance?.kind === 'property' && affordance.schema,
      !candidate.protocol.unitOf && [thing.id, affordance?.name],
    ],
  ]);
}
