// What the user gave for one source, how it is started, and how its troubles are put to the user.
import { WotError } from '../errors';
import type { Network } from '../net/network';
import type { Keyring } from '../security/keyring';
import { companionBy, notInstalled } from '../support/companions';
import { deviceKind } from './device-kinds';
import { differFromDefaults } from './kind-options';
import { sourceKind, sourceKinds, withoutLogin } from './kinds';
import type { Source, SourceSink } from './source';
import type { SourceLocation } from './source-moves';

export interface SourceSettings {
  readonly kind: string;
  readonly url: string;
  readonly keyring: Keyring;
  readonly network: Network;
  /** The device that it was made for, as in `tw:device`. */
  readonly device?: string | undefined;
  /** As saved. A kind that is one device checks them when it starts. */
  readonly options?: unknown;
  /** It follows its device to an announced address, whatever its credentials. */
  readonly trustMoves?: boolean;
  /** Why it cannot start. */
  readonly fault?: WotError | undefined;
}

/** The security schemes load only once there is something to fetch, which keeps Node-RED's start quick. */
export function withoutCredentials(kind: string, url: string, network: Network): SourceSettings {
  return {
    kind,
    url,
    network,
    get keyring(): Keyring {
      return (require('../security/keyring') as typeof import('../security/keyring')).emptyKeyring;
    },
  };
}

export function urlOf({ kind, url }: SourceSettings): string {
  const typed = url.trim();
  return typed && (sourceKind(kind)?.complete(typed) ?? withoutLogin(typed));
}

/** It asks for more than the defaults with which an announced device is described, perhaps for more security. */
export function hasOwnOptions({ kind, options }: SourceSettings): boolean {
  return differFromDefaults(deviceKind(kind)?.definition.options, options);
}

export function warningFor({ url, keyring }: SourceSettings, { code, message }: WotError): string {
  const hasLoginInUrl = code === 'unauthorized' && /^([^/]*\/\/)?[^/?#]*@/.test(url);
  const advice = hasLoginInUrl ? ". A login in the URL is not used; put it in a wot-source's credentials" : '';
  return keyring.redact(message) + advice;
}

export function moveWarning(url: string): string {
  const advice = 'If that is right, accept it in the Things sidebar, or put it into the source';
  return `its device seems to have moved to ${url}, and the credentials are not sent there unasked. ${advice}`;
}

export function startByKind(settings: SourceSettings, sink: SourceSink, location: SourceLocation | undefined): Source {
  const { kind, keyring, network, options, fault: unusable } = settings;
  if (unusable) throw unusable;
  const known = sourceKind(kind);
  if (!known) {
    const companion = companionBy('name', kind);
    if (companion) throw notInstalled(companion);
    const names = sourceKinds().map(({ name }) => name);
    const fault = kind ? `"${kind}" is no kind of source` : 'the source has no kind';
    throw new WotError(
      'unsupported',
      `${fault}; use ${names.join(', ')}${kind && ', or install the package that offers it'}`,
    );
  }
  const url = location?.url ?? urlOf(settings);
  if (!url) throw new WotError('invalid-td', 'the source has no URL');
  return known.start({ url, keyring, network, sink, options, expected: location && (() => location.expected()) });
}
