// Thing Models in the sidebar: the ready-made ones, and the one that a TD says it implements.
import type { NodeAPI } from 'node-red';
import { thingModels } from '../../../src/api/hooks';
import { accessTo } from '../../../src/consumer/link/access';
import { fetchDescription } from '../../../src/discovery/fetch-description';
import { WotError } from '../../../src/errors';
import { emptyKeyring } from '../../../src/security/keyring';
import { tryParseAddress } from '../../../src/support/address';
import { checkLinkedModels } from '../../../src/td/check/linked-models';
import { thingIdOf } from '../../../src/td/identity';
import type { Finding } from '../../../src/td/thing';
import { proxyNodeOf } from '../../runtime/config-nodes';
import { textField } from '../../runtime/fields';
import { services } from '../../runtime/services';
import type { AdminRequest } from '../route';
import { thingRequest } from '../thing-request';
import { currentTd } from './td-copies';
import type { ModelChoice } from './view-model';

export function modelChoices(): ModelChoice[] {
  return thingModels().map(({ title, document }) => ({ title, td: JSON.stringify(document, null, 2) }));
}

/** Reads the model, never from a file. The links of an announced TD are followed only to the host that served it. */
export async function checkAgainstModel(RED: NodeAPI, { body }: AdminRequest): Promise<{ findings: Finding[] }> {
  const { discovery } = services(RED);
  const request = thingRequest(RED, body);
  const { copy, device } = currentTd(RED, request);
  const { document, url } = device ?? { document: copy, url: textField(request.fields.url) };
  if (!document) throw new WotError('unknown-thing', 'its Thing Description is no longer known');
  const isAnnounced = discovery.things.get(textField(request.fields.thingId) ?? thingIdOf(document, url))?.byMulticast;
  const home = tryParseAddress(url ?? '')?.host;
  const { proxy } = proxyNodeOf(RED, request.fields.proxy);
  const network = { lookup: discovery.lookup, proxy, permits: isAnnounced ? (ip: string) => ip === home : undefined };
  const source = isAnnounced ? undefined : discovery.sourceOf(textField(request.fields.source) ?? '');
  const load = async (link: string): Promise<unknown> =>
    (await fetchDescription(link, accessTo(link, { keyring: emptyKeyring, network }, source))).document;
  const findings = await checkLinkedModels(document, { url, load });
  return {
    findings: findings.map((each) => ({ ...each, message: source?.keyring.redact(each.message) ?? each.message })),
  };
}
