import { networkKey } from '../net/network';
import type { PreparedForm } from './prepared-form';
import type { ConsumerSettings } from './settings';

/** These say what to make of a reply, and nothing of the request. */
const ABOUT_THE_VALUE = /^(tw:|map:|titles?$|descriptions?$)/;

/**
 * Equal for forms that, given one URL, send the same request with the same rights. Undefined where the protocol types
 * the reply itself, or where no request is sent.
 */
export function readKeyOf(via: PreparedForm, { accessTo, lenient }: ConsumerSettings): string | undefined {
  const { form, channel, security, candidate } = via;
  const { network } = accessTo(form.href);
  if (channel.carriesValues || candidate.protocol.readsWait || network.permits) return undefined;
  const { contentType, responseContentType, contentCoding, additionalResponses } = form;
  return JSON.stringify([
    [contentType, responseContentType, contentCoding, additionalResponses],
    Object.entries(form.terms).filter(([term]) => !ABOUT_THE_VALUE.test(term)),
    // A named method applies by the form's operations.
    Object.keys(form.terms).some((term) => /:method(Name)?$/.test(term)) && form.ops,
    [security.identity, security.proxy?.url, networkKey(network), lenient],
  ]);
}
