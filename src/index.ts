// The public interface for integrations. Every name here is kept from one release to the next; see api-report.txt.
// It loads no library and starts nothing. What has state, such as a connection, comes with the contexts.
export type { BaseContext, RetryLoop, TraceLog } from './api/context';
export { type Capability, type CapabilityName, capabilities } from './api/device/capabilities';
export {
  hexOf,
  levelOf,
  macOf,
  percentOf,
  reciprocalOf,
  type Rgb,
  rgbOf,
  withoutNoise,
} from './api/device/conversions';
export { booleanAt, listAt, memberAt, numberAt, objectAt, parseObject, textAt } from './api/device/json-readers';
export type {
  DescribeContext,
  DeviceContext,
  DeviceKind,
  FoundDevice,
  KindOption,
  ServiceAnnouncement,
} from './api/device/kind';
export { PendingReplies } from './api/device/pending-replies';
export type { ConnectionContext, DeviceConnection, DeviceProtocol } from './api/device/protocol';
export { RequestQueue, wait } from './api/device/request-queue';
export { binarySensorCapability, type SensorScale, sensorScale } from './api/device/sensors';
export { type AffordanceSpec, TdBuilder, type TdHeader } from './api/device/td-builder';
export type {
  CertificateRule,
  DeviceSocket,
  DeviceTransports,
  DeviceWebSocket,
  HttpOptions,
} from './api/device/transports';
export { type AffordanceContext, apiVersion, type Integration } from './api/integration';
export type {
  MqttClient,
  MqttCommandContext,
  MqttKeptContext,
  MqttKeptListener,
  MqttPresence,
  MqttReadContext,
  MqttReading,
  MqttRequestContext,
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
export type { SerialSettings } from './api/serial';
export type { DiscoveryContext, SourceKind } from './api/source-kind';
export type { AffordanceInfo, ThingHandle, ThingInfo, ThingWatcher, ValueInfo } from './api/thing-handle';
export { type ThingModel, thingModel } from './api/thing-model';
export type { MqttMessage } from './bindings/mqtt/subscriber';
export { isTopicName } from './support/mqtt-topics';
export { type ErrorCode, WotError } from './errors';
export type { Secrets } from './security/security';
export { parseDeviceJson } from './support/exact-json';
export { asText, getMember, isObject, type JsonObject, setMember, toArray } from './support/json';
export { formatPointer } from './support/json-pointer';
export type { DataSchema, Operation } from './td/thing';
export type { StandardScale } from './support/standard-scales';
