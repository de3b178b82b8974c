// The public interface for integrations. Every name here is kept from one release to the next; see api-report.txt.
// It loads no library and starts nothing. What has state, such as a connection, comes with the contexts.
export type { BaseContext, RetryLoop, TraceLog } from './api/context';
export { type AffordanceContext, apiVersion, type Integration } from './api/integration';
export type {
  MqttClient,
  MqttPresence,
  MqttSubscriptionOptions,
  MqttTranslation,
  MqttTranslator,
  TranslatorContext,
} from './api/mqtt';
export type {
  ChannelListener,
  ChannelMessage,
  ChannelRequest,
  ProtocolChannel,
  ProtocolContext,
  ProtocolDefinition,
  ProtocolForm,
} from './api/protocol';
export type { DiscoveryContext, SourceKind } from './api/source-kind';
export type { AffordanceInfo, ThingHandle, ThingInfo, ThingWatcher, ValueInfo } from './api/thing-handle';
export { type ThingModel, thingModel } from './api/thing-model';
export type { MqttMessage } from './bindings/mqtt/subscriber';
export { isTopicName } from './support/mqtt-topics';
export { type ErrorCode, WotError } from './errors';
export { parseDeviceJson } from './support/exact-json';
export { asText, getMember, isObject, type JsonObject, toArray } from './support/json';
export { formatPointer } from './support/json-pointer';
export type { DataSchema, Operation } from './td/thing';
