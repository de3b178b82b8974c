// Tells what a broker carries, by its retained messages. Nothing is published.
import { randomBytes } from 'node:crypto';
import { type RegisteredKind, sourceKinds } from '../../../src/discovery/kinds';
import { connectSource } from '../../../src/discovery/mqtt/broker-source';
import { startRetained } from '../../../src/discovery/mqtt/retained';
import type { SourceContext, SourceSink } from '../../../src/discovery/source';
import { WotError } from '../../../src/errors';
import type { Abort } from '../../../src/net/abort';
import { Deadline } from '../../../src/net/deadline';
import { authorityOf, parseAddress } from '../../../src/support/address';
import type { BrokerSurvey, SourceOffer } from './view-model';

const TIMEOUT = 5_000;
const MOST_OFFERS = 20;
const MOST_TOPICS = 10_000;

const DEAF: SourceSink = { found() {}, lost() {}, retain() {}, refused() {}, state() {} };

const asPath = (topic: string): string => topic.split('/').map(encodeURIComponent).join('/');

/** For each first level, the narrowest filter that takes in these topics and their later neighbours. */
function pathsFor(topics: Iterable<string>): string[] {
  const shared = new Map<string, string[]>();
  for (const topic of topics) {
    const levels = topic.split('/');
    const parent = levels.length > 1 ? levels.slice(0, -1) : levels;
    const before = shared.get(levels[0]!) ?? parent;
    const end = before.findIndex((level, index) => level !== parent[index]);
    shared.set(levels[0]!, end < 0 ? before : before.slice(0, end));
  }
  return [...shared.values()].map((levels) => `${asPath(levels.join('/'))}/#`);
}

/** An integration that fails on a stranger's message costs only its own offer. */
function topicShownBy(
  { signs }: RegisteredKind,
  ...message: Parameters<NonNullable<typeof signs>['topicOf']>
): unknown {
  try {
    return signs?.topicOf(...message);
  } catch {
    return undefined;
  }
}

/** Rejects where no broker answers. An abort after it has answered gives what was heard so far. */
export async function surveyBroker(
  url: string,
  { keyring, network: given }: Pick<SourceContext, 'keyring' | 'network'>,
  abort?: Abort,
): Promise<BrokerSurvey> {
  // A client id of its own keeps the wide subscription off the connection that running flows use.
  const network = { ...given, mqtt: { clientId: `wot${randomBytes(10).toString('hex')}`, keepSession: false } };
  const offers = new Map<string, SourceOffer>();
  const offer = (kind: string, path: string): void =>
    void (offers.size < MOST_OFFERS && offers.set(`${kind} ${path}`, { kind, url: `${url}/${path}` }));
  const described = new Set<string>();
  let isConnected = false;

  const late = (): WotError =>
    new WotError('timeout', `${authorityOf(parseAddress(url))} did not answer within ${TIMEOUT} ms`);
  const ended = new Deadline(TIMEOUT, late, abort);
  const broker = connectSource({
    url,
    keyring,
    network,
    sink: {
      ...DEAF,
      state(state) {
        // Once connected, a failure is a filter that the broker's access rules refuse. The others still count.
        if (state.state === 'failed') return void (isConnected || ended.abort(state.error));
        isConnected = true;
        broker.connection.afterRetained('likely', () => ended.abort(late()));
      },
    },
  });
  for (const kind of sourceKinds()) {
    for (const filter of kind.signs?.filters ?? []) {
      const receive: Parameters<typeof broker.subscribe>[1] = (message) => {
        const topic = topicShownBy(kind, message);
        if (typeof topic === 'string') offer(kind.name, asPath(topic));
      };
      broker.subscribe(filter, receive, { stored: true, sizeLimit: 'listingSize' });
    }
  }
  const found = (topic: string): void => void (described.size < MOST_TOPICS && described.add(topic));
  const retained = startRetained({ url, keyring, network, sink: { ...DEAF, found } });
  const reason = ended.reason ?? (await new Promise<WotError>((resolve) => ended.on(resolve)));
  retained.stop();
  broker.close();

  if (!isConnected && reason.code !== 'unauthorized') throw reason;
  for (const path of pathsFor(described)) offer('mqtt', path);
  return { url, isLocked: !isConnected, sources: [...offers.values()] };
}
