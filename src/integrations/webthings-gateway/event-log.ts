// A WebThings Gateway 2 describes only the stream at an event's address. Asked for JSON, it answers there with the
// event's log (src/controllers/events_controller.ts in its source).
import { type AffordanceContext, asText, getMember, isObject, type JsonObject, toArray } from '../../index';

const SCHEMAS = /(webthings\.io|iot\.mozilla\.org)\/schemas/;
const EVENT_PATH = /\/things\/[^/]+\/events\/[^/?]+$/;

function isStream(form: JsonObject): boolean {
  const subprotocol = asText(form.subprotocol)?.trim().toLowerCase();
  return subprotocol ? subprotocol === 'sse' : /^text\/event-stream/i.test(asText(form.contentType) ?? '');
}

export function withEventLog(event: JsonObject, context: AffordanceContext): JsonObject | undefined {
  const forms = toArray(event.forms).filter(isObject);
  if (event.eventLog !== undefined || forms.some(({ op }) => toArray(op).includes('readpastevents'))) return undefined;
  if (!toArray(getMember(context.document, '@context')).some((url) => SCHEMAS.test(asText(url) ?? '')))
    return undefined;
  const stream = forms.find((form) => isStream(form) && EVENT_PATH.test(context.resolve(asText(form.href) ?? '')));
  if (!stream) return undefined;
  const { subprotocol: _, contentType: __, ...members } = stream;
  // The gateway keeps the log in memory.
  return { ...event, eventLog: { forms: [{ ...members, op: 'readpastevents', 'tw:volatile': true }] } };
}
