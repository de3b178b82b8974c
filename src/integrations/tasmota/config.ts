// A device's discovery message (TasDiscoverMessage in xdrv_12_discovery.ino).
import { asText, getMember, isTopicName, type JsonObject, macOf, toArray, WotError } from '../../index';

/** Each ends in a slash. */
export interface TasmotaTopics {
  readonly command: string;
  readonly status: string;
  readonly telemetry: string;
}

export interface TasmotaConfig {
  readonly mac: string;
  /** There are two where the full topic has `%id%`. The firmware's own comes first. */
  readonly topics: readonly TasmotaTopics[];
  /** For off, on, toggle and hold. */
  readonly words: readonly [string, string, string, string];
  readonly offline: string;
  readonly sleeps: boolean;
  readonly members: JsonObject;
  /** Whether a SetOption is on. */
  hasOption(option: number): boolean;
  /** A list of numbers, with NaN for what is none. */
  numbers(member: string): number[];
  /** One of a list of names, unless it is blank. */
  name(member: string, index: number): string | undefined;
}

/** The firmware has at most 32 of anything. */
const LONGEST_LIST = 32;

function malformed(why: string): WotError {
  return new WotError('invalid-td', `its discovery message cannot be used, since ${why}`);
}

/** GetTopic_P in support_tasmota.ino. */
function topicsFor(members: JsonObject, id: string): TasmotaTopics {
  const fullTopic = asText(members.ft);
  const fill = (index: number, pattern: string): string => {
    const tokens = { prefix: toArray(members.tp)[index], topic: members.t, hostname: members.hn, id };
    let topic = pattern;
    for (const [name, value] of Object.entries(tokens)) {
      topic = topic.replaceAll(`%${name}%`, () => {
        if (typeof value !== 'string') throw malformed(`it has nothing for %${name}% in its full topic`);
        return value;
      });
    }
    topic = topic.replaceAll('//', '/').replace(/\/?$/, '/');
    if (topic.length > 200 || !isTopicName(topic) || topic.startsWith('$')) {
      throw malformed(`${JSON.stringify(topic.slice(0, 60))} cannot be a device's topic; check Topic and FullTopic`);
    }
    return topic;
  };
  if (!fullTopic || fullTopic.length > 200) throw malformed('it has no full topic that can be used');
  const command = fill(0, fullTopic.includes('%prefix%') ? fullTopic : `${fullTopic}/%prefix%`);
  return { command, status: fill(1, fullTopic), telemetry: fill(2, fullTopic) };
}

/** Throws for a message that cannot be used. `mac` is that in its topic. */
export function parseConfig(members: JsonObject | undefined, mac: string): TasmotaConfig {
  if (!members) throw malformed('it is not a JSON object');
  if (macOf(members.mac) !== mac) throw malformed('it names another MAC address than its topic');
  if (!Array.isArray(members.rl)) throw malformed('it has no list of relays');
  const digits = String(members.mac);
  // The firmware fills in all twelve digits (ResolveToken), but hatasmota has the last six.
  const ids = asText(members.ft)?.includes('%id%') ? [digits, digits.slice(-6)] : [digits];
  const name = (member: string, index: number): string | undefined =>
    asText(toArray(members[member])[index]) || undefined;
  return {
    mac,
    topics: ids.map((id) => topicsFor(members, id)),
    words: [
      name('state', 0) ?? 'OFF',
      name('state', 1) ?? 'ON',
      name('state', 2) ?? 'TOGGLE',
      name('state', 3) ?? 'HOLD',
    ],
    offline: asText(members.ofln) ?? 'Offline',
    sleeps: Boolean(members.dslp),
    members,
    hasOption: (option) => Boolean(getMember(members.so, String(option))),
    numbers: (member) =>
      toArray(members[member])
        .slice(0, LONGEST_LIST)
        .map((item) => (typeof item === 'number' ? item : NaN)),
    name,
  };
}
