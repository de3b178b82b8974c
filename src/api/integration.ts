import type { Duplex } from 'node:stream';
import type { JsonObject } from '../support/json';
import type { BaseContext } from './context';
import type { DeviceKind } from './device/kind';
import type { DeviceProtocol } from './device/protocol';
import type { MqttTranslator } from './mqtt';
import type { ProtocolDefinition } from './protocol';
import type { SerialSettings } from './serial';
import type { SourceKind } from './source-kind';
import type { ThingModel } from './thing-model';

/** Goes up with each release that adds to the interface. An integration written for an earlier one keeps working. */
export const apiVersion: number = 3;

/** Support for one ecosystem. Load heavy code inside its functions, since the object itself is always loaded. */
export interface Integration {
  readonly name: string;
  /** The version of this interface that it was written for. Write the number itself. */
  readonly apiVersion: number;
  readonly protocols?: readonly ProtocolDefinition[];
  readonly sourceKinds?: readonly SourceKind[];
  readonly deviceKinds?: readonly DeviceKind[];
  readonly deviceProtocols?: readonly DeviceProtocol[];
  readonly mqttTranslators?: readonly MqttTranslator[];
  /** Opens a port for Modbus RTU. Destroying the stream closes it. An error's message says what to do. */
  readonly openSerialPort?: (settings: SerialSettings) => Promise<Duplex>;
  /** Models for devices that serve no TD, which the Add box offers. */
  thingModels?(): readonly ThingModel[];
  /**
   * Corrects what a product is known to write in its TDs. It is called for each affordance of each TD that is read, and
   * gives a changed copy, or undefined for one that is not its concern.
   */
  amendAffordance?(affordance: Readonly<JsonObject>, context: AffordanceContext): JsonObject | undefined;
  /** Whether the refusal that a reply holds at its form's `tw:error` means that the credentials are wrong. */
  isUnauthorized?(refusal: unknown): boolean;
  /** The certificate that it shows to servers, as DER, for the user to download. The editor then offers Certificates. */
  clientCertificate?(context: Pick<BaseContext, 'storageFolder'>): Promise<Buffer>;
}

export interface AffordanceContext {
  readonly kind: 'property' | 'action' | 'event';
  /** The whole TD. */
  readonly document: Readonly<JsonObject>;
  /** Makes an href of the TD absolute, if the TD has a base. */
  resolve(href: string): string;
}
