import { isObject, type JsonObject, WotError } from '../../index';

export function objectReply(reply: unknown, request: string): JsonObject {
  if (isObject(reply)) return reply;
  throw new WotError('invalid-output', `the Shelly's answer to ${request} is not an object`);
}
