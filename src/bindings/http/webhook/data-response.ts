import { codecFor } from '../../../codecs/codecs';
import { rulesFor } from '../../../schema/rules';
import { parseDeviceJson } from '../../../support/exact-json';
import { getMember, withNulls } from '../../../support/json';
import type { Notification, Route } from '../../binding';
import type { CallbackResponse } from './callbacks';
import { fill } from './fill';

/** Acknowledges a delivery with the event's `dataResponse`, whose members repeat those of the data. */
export function answerTo({ thing, form, op }: Route, notification: Notification | undefined): CallbackResponse {
  const name = op.startsWith('subscribe') ? notification?.name : undefined;
  const schema = name === undefined ? undefined : thing?.events.get(name)?.dataResponse;
  if (!schema) return { status: 200 };
  try {
    const data = withNulls(parseDeviceJson(notification?.body?.toString() ?? ''));
    const value = fill(schema, (member, { format }) => {
      return getMember(data, member) ?? (format === 'date-time' ? new Date().toISOString() : undefined);
    });
    return {
      status: 200,
      contentType: form.contentType,
      body: codecFor(form.contentType).encode(rulesFor(schema).coerce(value)),
    };
  } catch {
    // The event has arrived all the same, and an error would have it sent again.
    return { status: 200 };
  }
}
