import { protocolOf, protocols } from '../bindings/protocols';
import { sourceKinds } from '../discovery/kinds';
import { WotError } from '../errors';
import { plainForm } from '../td/plain-form';
import { checkIntegration } from './check';
import type { Integration } from './integration';
import { addIntegration, integrations } from './registry';

/** `auto` is the `protocol` of a Thing that has no preference, and `mdns` the source that is always there. */
const RESERVED = { protocol: 'auto', kind: 'mdns' };

function refuseClashes({
  name,
  protocols: own = [],
  sourceKinds: kinds = [],
  deviceKinds = [],
  deviceProtocols = [],
  mqttTranslators = [],
}: Integration): void {
  const claim = (what: string, names: readonly string[], taken: readonly string[]): void => {
    const clash = names.find((each, index) => taken.includes(each) || names.indexOf(each) < index);
    if (clash === undefined) return;
    const advice = 'rename it, or remove the package that has it';
    throw new WotError('invalid-input', `the integration "${name}" is refused: ${what} "${clash}" is taken; ${advice}`);
  };
  const namesOf = (entries: readonly { name: string }[]): string[] => entries.map((entry) => entry.name);
  const termsOf = (translators: Integration['mqttTranslators'] = []): string[] => translators.map(({ term }) => term);
  const schemes = own.flatMap((protocol) => protocol.schemes);
  const spoken = schemes.filter((scheme) => protocolOf(plainForm(`${scheme}://`, 'readproperty')));
  const terms = integrations().flatMap((other) => termsOf(other.mqttTranslators));
  claim('the name', [name], namesOf(integrations()));
  claim('the protocol', namesOf([...own, ...deviceProtocols]), [RESERVED.protocol, ...namesOf(protocols())]);
  claim('the scheme', schemes, spoken);
  claim('the source kind', namesOf([...kinds, ...deviceKinds]), [RESERVED.kind, ...namesOf(sourceKinds())]);
  claim('the term', termsOf(mqttTranslators), terms);
}

/** Registers all of an integration, or throws and registers nothing. Returns the function that unregisters it. */
export function registerIntegration(candidate: unknown): () => void {
  checkIntegration(candidate);
  refuseClashes(candidate);
  return addIntegration(candidate);
}
