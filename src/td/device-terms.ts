// What the TD of a device of a known make says about the device itself.
import { asText, isObject, type JsonObject } from '../support/json';

/** The device or hub that serves the Thing, as `<kind>:<id>`. */
export function deviceOf(document: JsonObject | undefined): string | undefined {
  return asText(document?.['tw:device']);
}

/** What must be known of the device before a secret is sent to it, such as the name in its certificate. */
export function peerOf(document: JsonObject | undefined): JsonObject | undefined {
  const peer = document?.['tw:peer'];
  return isObject(peer) ? peer : undefined;
}

/** It runs on a battery, so its absence is no fault. */
export function sleeps(document: JsonObject | undefined): boolean {
  return document?.['tw:sleeps'] === true;
}
