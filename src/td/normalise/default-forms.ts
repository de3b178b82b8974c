// Most Thing Models have no forms. Given a base, their affordances are looked for where Things usually keep them.
import { joinReference, type Reference } from '../../support/url-reference';
import { CONTAINERS, type AffordanceEntry } from '../layout';
import type { FormSource } from './forms';

/** Set on a TD that was made from a model. */
export const DEFAULT_FORMS = 'tw:defaultForms';

export function defaultFormsOf({ kind, name, path }: AffordanceEntry, base: Reference | undefined): FormSource[] {
  const protocol = /^(http|coap|mqtt)s?$/.exec(base?.scheme ?? '')?.[1];
  if (!base || !protocol || /^\.{0,2}$|\p{Surrogate}/u.test(name)) return [];
  const resource = `${base.path.replace(/\/$/, '')}/${CONTAINERS[kind]}/${encodeURIComponent(name)}`;
  const at = (suffix: string, terms: object): FormSource => ({
    source: { href: joinReference({ ...base, path: resource + suffix, query: '', fragment: '' }), ...terms },
    path,
  });
  if (kind === 'event' && protocol === 'http') return [at('', { subprotocol: 'sse' })];
  if (kind === 'property' && protocol === 'mqtt') {
    return [at('', { 'mqv:controlPacket': 'subscribe' }), at('/writeproperty', { 'mqv:controlPacket': 'publish' })];
  }
  return [at('', {})];
}
