// Describes the Thing that the fields of a wot-thing give, whether or not it is deployed.
import type { NodeAPI } from 'node-red';
import { withBrokerUrls } from '../../src/consumer/link/broker';
import { documentOf, type Loader, type Located, thingOf } from '../../src/consumer/link/describing';
import { ThingLink } from '../../src/consumer/link/thing-link';
import { WotError } from '../../src/errors';
import { copyOf } from '../../src/support/copy';
import { getMember, type JsonObject, toArray } from '../../src/support/json';
import { isThingModel, thingIdOf } from '../../src/td/identity';
import { placeholdersOf } from '../../src/td/model/placeholders';
import type { Finding, Thing } from '../../src/td/thing';
import { brokerNodeOf } from '../runtime/config-nodes';
import { objectField, textField } from '../runtime/fields';
import { holdsSecret } from '../runtime/hidden-secrets';
import { linkSettings } from '../runtime/link-settings';
import { services } from '../runtime/services';
import { usesCredentialsOf } from './credential-needs';
import { type AdminRequest, problemOf } from './route';
import { markSecrets } from './secret-placeholders';
import { isVariable, type ThingRequest, thingRequest, withEnvironment } from './thing-request';
import { thingView } from './thing-view';
import type { DescriptionView } from './view-model';

const DECIDING_FIELDS = ['td', 'url', 'thingId', 'base', 'placeholders', 'brokerNode'];

/** The deployed Thing, which may have a newer TD than its fields do, if those are still what was deployed. */
function deployedView(
  RED: NodeAPI,
  { node, fields }: ThingRequest,
  language: string | undefined,
): DescriptionView | undefined {
  const link = services(RED).configured.get(node);
  if (!link?.consumed.thing) return undefined;
  let deployed: unknown;
  RED.nodes.eachNode((config) => void (config.id === node && (deployed = config)));
  const plain = (value: unknown): unknown =>
    typeof value === 'string' ? textField(value.replaceAll('\r', '')) : JSON.stringify(value ?? undefined, null, 2);
  if (!DECIDING_FIELDS.every((name) => plain(fields[name]) === plain(getMember(deployed, name)))) return undefined;
  const view = thingView(link.consumed.thing, language, textField(fields.protocol));
  const { redact } = link.settings;
  return { view: redact ? (copyOf(view, redact) as typeof view) : view };
}

/** The checker's findings are left out at pointers where normalising has reported one. */
function findingsOf({ findings }: Thing, { document, url }: Located, base: string | undefined): Finding[] {
  const { checkDocument } = require('../../src/td/check/check') as typeof import('../../src/td/check/check');
  const mentioned = new Set(findings.map(({ pointer }) => pointer));
  return [
    ...findings,
    ...checkDocument(document, { url: url ?? base }).filter(({ pointer }) => !mentioned.has(pointer)),
  ];
}

/** A broker node has no address until it is deployed, which is no reason not to describe the Thing. */
function brokerIn(RED: NodeAPI, { fields }: ThingRequest): { url: string } | undefined {
  try {
    return brokerNodeOf(RED, fields.brokerNode);
  } catch {
    return { url: 'mqtt://broker' };
  }
}

/** Placeholders that are keys are filled in with a mask, so that they show in no address. */
async function describeDocument(
  RED: NodeAPI,
  located: Located,
  request: ThingRequest,
  load: Loader,
  language: string | undefined,
): Promise<DescriptionView> {
  const { fields, credentials, check } = request;
  const description: DescriptionView = {};
  try {
    const given = (name: string): unknown => (isVariable(fields[name]) ? undefined : fields[name]);
    const broker = brokerIn(RED, request);
    const stored = isVariable(credentials.placeholderSecrets) ? undefined : credentials.placeholderSecrets;
    const keys = Object.keys(objectField(stored, 'placeholderSecrets', 'invalid-td') ?? {});
    if (isThingModel(located.document)) {
      const options = {
        url: located.url,
        load: async (url: string): Promise<JsonObject> => (await load(url)).document,
      };
      const found = await placeholdersOf(withBrokerUrls(located.document, {}, broker?.url), options);
      description.placeholders = markSecrets(found, located.document, keys);
    }
    const masks = Object.fromEntries(keys.map((name) => [name, '***']));
    const placeholders = { ...objectField(given('placeholders'), 'placeholders', 'invalid-td'), ...masks };
    const base = textField(given('base'));
    const thing = await thingOf(located, { td: undefined, url: located.url, base, placeholders, broker }, load);
    const view = thingView(thing, language, textField(fields.protocol));
    if (!check) return { ...description, view };
    const usesSource = usesCredentialsOf(services(RED).discovery.sourceOf(textField(fields.source) ?? ''), thing);
    return { ...description, view: { ...view, findings: findingsOf(thing, located, base) }, usesSource };
  } catch (error) {
    return { ...description, problem: problemOf(error) };
  }
}

/** The copy in `td`, or what discovery has of the same Thing, which a deployed node would follow. */
function locate(RED: NodeAPI, { fields, copy }: ThingRequest): Located | undefined {
  const [td, url] = [fields.td, fields.url].map((field) => (isVariable(field) ? undefined : textField(field)));
  const stored = td === undefined ? undefined : { document: documentOf(td), url };
  if (stored && (copy || isThingModel(stored.document))) return stored;
  const id = textField(fields.thingId) ?? (stored && thingIdOf(stored.document, url));
  return services(RED).discovery.things.get(id ?? '') ?? stored;
}

/** A TD that holds a secret from the environment is not to be saved in the flow. */
function withCleanCopy(description: DescriptionView, { document }: Located): DescriptionView {
  const td = JSON.stringify(document, null, 2);
  return holdsSecret(td) ? description : { ...description, td };
}

async function describeOffline(
  RED: NodeAPI,
  request: ThingRequest,
  language: string | undefined,
): Promise<DescriptionView> {
  const deployed = (): DescriptionView | undefined => deployedView(RED, request, language);
  const running = request.copy ? undefined : deployed();
  if (running) return running;
  const located = locate(RED, request);
  if (!located) return { ...deployed(), needsFetch: Boolean(request.fields.url || request.fields.td) };
  let needsFetch = false;
  const refuse: Loader = () => {
    needsFetch = true;
    return Promise.reject(new WotError('unreachable', 'it has not been read'));
  };
  const description = await describeDocument(RED, located, request, refuse, language);
  if (needsFetch) return { ...deployed(), needsFetch };
  return request.copy ? withCleanCopy(description, located) : description;
}

/** Reads no URL and no environment variable, so a read-only user may ask. */
export async function describeThings(RED: NodeAPI, { body, language }: AdminRequest): Promise<DescriptionView[]> {
  const descriptions: DescriptionView[] = [];
  for (const sent of toArray(body.requests)) {
    const failed = (error: unknown): DescriptionView => ({ problem: problemOf(error) });
    descriptions.push(await describeOffline(RED, thingRequest(RED, sent), language).catch(failed));
    await new Promise(setImmediate);
  }
  return descriptions;
}

/** Reads `url` where there is no `td`, and the models that either refers to. */
export async function fetchThing(RED: NodeAPI, { body, language }: AdminRequest): Promise<DescriptionView> {
  const request = withEnvironment(RED, thingRequest(RED, body));
  const { discovery } = services(RED);
  // A variable of a flow or subflow has a value only once it is deployed.
  if (isVariable(request.fields.td || request.fields.url)) return { needsFetch: true };
  const fields = { ...request.fields, placeholders: undefined, brokerNode: undefined };
  const { settings, consumed, load } = new ThingLink(
    linkSettings(RED, discovery, fields, { ...request.credentials, placeholderSecrets: undefined }),
    discovery,
  );
  const { td, url } = settings;
  let description: DescriptionView;
  try {
    const located = td === undefined && url !== undefined ? await load(url) : { document: documentOf(td ?? ''), url };
    description = withCleanCopy(await describeDocument(RED, located, request, load, language), located);
  } catch (error) {
    description = { problem: problemOf(error) };
  }
  settings.access.keyring.close();
  const { problem } = description;
  return { ...description, problem: problem && { ...problem, message: consumed.settings.redact(problem.message) } };
}
