// The kinds of source that are one device each, as the rest of discovery uses them.
import type { DeviceKind, FoundDevice, ServiceAnnouncement } from '../api/device/kind';
import type { VisitOptions } from '../api/adapters/device/visit';
import type { Integration } from '../api/integration';
import { catalogue, guarded } from '../api/registry';
import type { Abort } from '../net/abort';
import type { Network } from '../net/network';
import type { Secrets } from '../security/security';
import { authorityOf, parseAddress, tryParseAddress } from '../support/address';
import type { JsonObject } from '../support/json';
import { chosenOptions } from './kind-options';
import type { DeviceSource, LockedDevice, SourceContext } from './source';

/** A device with all that a source for it needs, but for the credentials. */
export interface RecognisedDevice extends LockedDevice {
  readonly isLocked: boolean;
}

const RECOGNISE_TIMEOUT = 3_000;
const PAIR_TIMEOUT = 10_000;
const LONGEST_TITLE = 200;

export class RegisteredDeviceKind {
  constructor(
    private readonly integration: Integration,
    readonly definition: DeviceKind,
  ) {}

  /** The device's URL, from an address in any form. What is no address stays as it is, and fails when it is used. */
  complete(typed: string): string {
    const [, scheme, rest = ''] = /^(?:([a-z][a-z\d+.-]*):\/\/)?(.*)$/is.exec(typed) ?? [];
    // A scheme without a default port leaves the port undefined, unless it was typed.
    const address = tryParseAddress(`device://${/^[\da-f:]*::[\da-f:]*$/i.test(rest) ? `[${rest}]` : rest}`);
    return (address && this.urlAt(address.host, scheme?.toLowerCase(), address.port, address.path)) ?? typed;
  }

  /** Whether an address keeps this scheme when it is completed. */
  hasScheme(scheme: string): boolean {
    return guarded(this.integration, 'origin', () => this.definition.origin({ scheme }))?.scheme === scheme;
  }

  match(announcement: ServiceAnnouncement, host: string): RecognisedDevice | undefined {
    const { integration, definition } = this;
    if (!definition.services?.includes(announcement.service)) return undefined;
    const found = guarded(integration, 'matchAnnouncement', () => definition.matchAnnouncement?.(announcement));
    const url = found && this.urlAt(host, found.scheme, found.port ?? announcement.port, found.path);
    return found && url ? this.recognised(found, url) : undefined;
  }

  /** Undefined where the address is something else, or does not answer. */
  recognise(typed: string, network: Network, abort?: Abort): Promise<RecognisedDevice | undefined> {
    return this.identify(typed, network, { timeout: RECOGNISE_TIMEOUT, abort }).catch(() => undefined);
  }

  /** As `recognise`, but rejects with the reason where the kind gives one. */
  async identify(typed: string, network: Network, options: VisitOptions): Promise<RecognisedDevice | undefined> {
    const url = this.complete(typed);
    const found = await this.visitor(url, network).visit(options, (context, signal) =>
      this.definition.recognise(context, signal),
    );
    if (!found) return undefined;
    // The kind may have found the device at another path than the default, such as another Modbus unit.
    const { host, scheme, port } = parseAddress(url);
    return this.recognised(found, (found.path !== undefined && this.urlAt(host, scheme, port, found.path)) || url);
  }

  /** One try. Undefined while the user has not pressed the button. */
  async pair(typed: string, device: string | undefined, network: Network): Promise<Secrets | undefined> {
    const visitor = this.visitor(this.complete(typed), network);
    return visitor.visit({ timeout: PAIR_TIMEOUT, device }, async (context, signal) =>
      this.definition.pair?.(context, signal),
    );
  }

  /** Whether credentials may go to an announced address unasked. */
  provesIdentity(peer: JsonObject | undefined): boolean {
    const { provesIdentity } = this.definition;
    return provesIdentity === true || (provesIdentity === 'by-peer' && peer !== undefined);
  }

  start(context: SourceContext, leastInterval?: number): DeviceSource {
    const { DescribedDevice } =
      require('../api/adapters/device/source') as typeof import('../api/adapters/device/source');
    return new DescribedDevice(this.integration, this.definition, context, leastInterval);
  }

  private visitor(url: string, network: Network): import('../api/adapters/device/visit').DeviceVisitor {
    const { DeviceVisitor } = require('../api/adapters/device/visit') as typeof import('../api/adapters/device/visit');
    return new DeviceVisitor(this.integration, url, network, chosenOptions(this.definition));
  }

  private urlAt(host: string, scheme: string | undefined, port: number | undefined, typed = ''): string | undefined {
    const { integration, definition } = this;
    const origin = guarded(integration, 'origin', () => definition.origin({ scheme, port }));
    // Whatever an announcement says stays a path on its own host.
    const completed = guarded(integration, 'path', () => definition.path?.(typed).replace(/^(?=[^/])/, '/')) ?? '';
    const path = completed.replace(/[?#\\\p{Cc}]/gu, encodeURIComponent);
    return origin && `${origin.scheme}://${authorityOf({ host, port: origin.port })}${path}`;
  }

  private recognised({ title, device, credentials, isLocked = false }: FoundDevice, url: string): RecognisedDevice {
    const name = String(title).slice(0, LONGEST_TITLE);
    return { kind: this.definition.name, url, title: name, device, isLocked, ...(credentials && { credentials }) };
  }
}

export const deviceKinds = catalogue<RegisteredDeviceKind>(
  [],
  (integration) => integration.deviceKinds?.map((kind) => new RegisteredDeviceKind(integration, kind)) ?? [],
);

export function deviceKind(name: string): RegisteredDeviceKind | undefined {
  return deviceKinds().find(({ definition }) => definition.name === name);
}
