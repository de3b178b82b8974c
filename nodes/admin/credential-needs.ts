// Which credentials a Thing's dialog asks for.
import { protocolOf } from '../../src/bindings/protocols';
import { accessTo } from '../../src/consumer/link/access';
import type { SourceSettings } from '../../src/discovery/source-settings';
import { emptyKeyring } from '../../src/security/keyring';
import { credentialsNeeded, formsOf } from '../../src/security/needs';
import type { Thing } from '../../src/td/thing';
import type { CredentialNeedView } from './view-model';

/** A device's own protocol logs in by itself. The TD's security then only says whether the device is locked. */
export function credentialNeeds(thing: Thing): CredentialNeedView[] {
  const stated = credentialsNeeded(thing);
  const ownLogins = formsOf(thing).map((form) => protocolOf(form)?.credentials);
  const fields = [...new Set(ownLogins.flatMap((each) => each ?? []))];
  const required = stated.find(({ optional }) => !optional);
  const { definition = '', description } = required ?? {};
  const own = { definition, description, scheme: 'auto', fields, signIn: false, optional: !required };
  return [...(ownLogins.includes(undefined) ? stated : []), ...(fields.length > 0 ? [own] : [])];
}

/** Whether the source has credentials, and they serve every form of the Thing. */
export function usesCredentialsOf(source: SourceSettings | undefined, thing: Thing): boolean {
  if (!source?.keyring.hasSecrets) return false;
  const none = { keyring: emptyKeyring, network: source.network };
  return formsOf(thing).every(({ href }) => accessTo(href, none, source).keyring === source.keyring);
}
