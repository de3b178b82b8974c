// Reads the MQTT terms of a form. Their values are as the TD wrote them, so any may be malformed.
import { findTranslator } from '../../api/hooks';
import { asText, getMember, toArray } from '../../support/json';
import type { Form } from '../../td/thing';
import { pathTopicOf } from './addresses';
import type { QoS } from './subscriber';
import { covers, isTopicName } from '../../support/mqtt-topics';

/** `tw:prompt`: the message that makes a Thing publish its current value. */
export interface Prompt {
  readonly topic: string;
  readonly payload: string;
}

/** `tw:availability`: a topic, and the payloads on it that say that the Thing is offline. */
export interface AvailabilityTopic {
  readonly topic: string;
  readonly offline: readonly unknown[];
}

function textsOf(term: unknown): string[] {
  const texts = toArray(term).filter((item): item is string => typeof item === 'string' && item !== '');
  // A value is never encoded in a topic, so `{+name}` means the same as `{name}`, and its + is no wildcard.
  return texts.map((text) => text.replaceAll('{+', '{'));
}

function firstWithAny(...choices: unknown[]): string[] {
  return choices.map(textsOf).find((texts) => texts.length > 0) ?? [];
}

/** `publish`, `subscribe` or `unsubscribe`, however the TD spells it. */
export function controlPacketOf({ terms }: Form): string | undefined {
  const packet = asText(terms['mqv:controlPacket'] ?? terms['mqv:controlPacketValue']);
  return /(publish|(un)?subscribe)$/.exec(packet?.toLowerCase() ?? '')?.[0];
}

/** The template of the topic to publish to. */
export function topicOf({ terms, href }: Form): string | undefined {
  return firstWithAny(terms['mqv:topic'], pathTopicOf(href), terms['mqv:filter'])[0];
}

/** Such a form names where the Thing reports, and a command published there would pass for its state. */
export function hasOnlyFilter({ terms, href }: Form): boolean {
  return terms['mqv:filter'] !== undefined && firstWithAny(terms['mqv:topic'], pathTopicOf(href)).length === 0;
}

/** The templates of the filters to subscribe to, without those that another of them covers. */
export function filtersOf({ terms, href }: Form): string[] {
  const filters = [...new Set(firstWithAny(terms['mqv:filter'], terms['mqv:topic'], pathTopicOf(href)))];
  return filters.filter((narrow) => !filters.some((wide) => wide !== narrow && covers(wide, narrow)));
}

/** It is written as a number, as text, or as `quality:1`. */
export function qosOf({ terms }: Form): QoS {
  const qos = terms['mqv:qos'];
  return (typeof qos === 'number' || typeof qos === 'string' ? Number(/[012]$/.exec(String(qos))?.[0] ?? 0) : 0) as QoS;
}

export function retainOf({ terms }: Form): boolean {
  return terms['mqv:retain'] === true || terms['mqv:retain'] === 'true';
}

export function promptOf({ terms }: Form): Prompt | undefined {
  const topic = asText(getMember(terms['tw:prompt'], 'topic'));
  const payload = getMember(terms['tw:prompt'], 'payload') ?? '';
  return topic ? { topic, payload: asText(payload) ?? JSON.stringify(payload) } : undefined;
}

/** The translator that one of the form's terms asks for. */
export function translatorOf({ terms }: Form): ReturnType<typeof findTranslator> {
  return findTranslator((term) => Object.hasOwn(terms, term));
}

export function availabilityOf({ terms }: Form): AvailabilityTopic[] {
  return toArray(terms['tw:availability']).flatMap((entry) => {
    const topic = asText(getMember(entry, 'topic')) ?? '';
    return isTopicName(topic) ? [{ topic, offline: toArray(getMember(entry, 'offline') ?? 'offline') }] : [];
  });
}

/** `tw:ignore`: the values that stand for "nothing to report". */
export function ignoredValuesOf({ terms }: Form): readonly unknown[] {
  const ignored = terms['tw:ignore'];
  return ignored === null ? [null] : toArray(ignored);
}
