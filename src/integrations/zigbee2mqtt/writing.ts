import { isObject, type JsonObject, type MqttCommandContext, parseDeviceJson } from '../../index';
import { stateOf } from './device-state';
import { readTerm } from './term';

/**
 * With Home Assistant on, zigbee2mqtt drops `state` from a message that has a colour and no brightness, and the light
 * would stay on (updateMessageHomeAssistant in publish.ts).
 */
function partsOf(values: JsonObject): JsonObject[] | undefined {
  const { state, ...rest } = values;
  const hasColor = rest.color !== undefined || rest.color_temp !== undefined;
  if (state !== 'OFF' || !hasColor || rest.brightness !== undefined) return undefined;
  return [rest, { state, transition: rest.transition }];
}

/** Is done when the broker has the message, since many devices report nothing back, or only when they wake. */
export async function write(context: MqttCommandContext): Promise<boolean> {
  const { topic, payload } = context;
  const device = stateOf(context, readTerm(context.value));
  const values = parseDeviceJson(payload.toString());
  await device.ready;
  const pending = isObject(values) ? device.writes.add(values) : undefined;
  const payloads = (isObject(values) && partsOf(values)?.map((part) => JSON.stringify(part))) || [payload];
  try {
    await Promise.all(payloads.map((part) => context.publish(topic, part)));
  } catch (error) {
    pending?.cancel();
    throw error;
  }
  if (pending) context.failsLater(pending.failure);
  return false;
}
