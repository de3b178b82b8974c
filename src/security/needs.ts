import type { Form, SecurityScheme, Thing } from '../td/thing';
import { needsPsk, reachesBroker } from './handshakes';
import type { SecretField } from './scheme';
import { schemes } from './schemes';
import { flowOf } from './schemes/oauth2';

/** What to ask the user for, for one security definition. */
export interface CredentialNeed {
  readonly definition: string;
  readonly scheme: string;
  readonly description: string | undefined;
  /** Empty for a scheme that the pack lacks. For OAuth2, `token` stands in for the others. */
  readonly fields: readonly SecretField[];
  /** The user signs in through the browser (OAuth2's code flow). */
  readonly signIn: boolean;
  /** Every form can be used without it. */
  readonly optional: boolean;
}

export function formsOf({ forms, properties, actions, events }: Thing): Form[] {
  const affordances = [...properties.values(), ...actions.values(), ...events.values()];
  return [...forms, ...affordances.flatMap((affordance) => affordance.forms)];
}

function isOpen(form: Form): boolean {
  const asksNothing = ({ scheme }: SecurityScheme): boolean => scheme === 'nosec' || scheme === 'auto';
  return form.security.length === 0 || form.security.some((choice) => choice.every(asksNothing));
}

function needOf(used: SecurityScheme, optional: boolean): CredentialNeed {
  const { definition, scheme, description } = used;
  const fields = schemes.get(scheme)?.fields(used) ?? [];
  return { definition, scheme, description, fields, signIn: scheme === 'oauth2' && flowOf(used) === 'code', optional };
}

/** What the form's protocol wants and its schemes do not ask for. It comes from the common fields, as for `nosec`. */
function handshakeNeedOf(form: Form): CredentialNeed | undefined {
  const used = form.security.flat();
  const lacks = (field: SecretField): boolean => !used.some((scheme) => needOf(scheme, true).fields.includes(field));
  const plain = { definition: used[0]?.definition ?? '', scheme: 'nosec', description: undefined, signIn: false };
  if (reachesBroker(form) && lacks('password')) return { ...plain, fields: ['username', 'password'], optional: true };
  return needsPsk(form) && lacks('psk') ? { ...plain, fields: ['username', 'psk'], optional: false } : undefined;
}

/** One entry for each definition that a form uses, but for `nosec`, and then those of the protocols. */
export function credentialsNeeded(thing: Thing): CredentialNeed[] {
  const needs = new Map<string, CredentialNeed>();
  const handshakes = new Map<string, CredentialNeed>();
  for (const form of formsOf(thing)) {
    const open = isOpen(form);
    for (const used of form.security.flat()) {
      if (used.scheme === 'nosec' || needs.get(used.definition)?.optional === false) continue;
      needs.set(used.definition, needOf(used, open));
    }
    const handshake = handshakeNeedOf(form);
    if (handshake) handshakes.set(handshake.fields.join(), handshake);
  }
  return [...needs.values(), ...handshakes.values()];
}
