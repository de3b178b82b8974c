// What the editor builds its lists of protocols and source kinds from.
import { integrations } from '../../src/api/registry';
import { protocols } from '../../src/bindings/protocols';
import { deviceKind } from '../../src/discovery/device-kinds';
import { type RegisteredKind, sourceKinds } from '../../src/discovery/kinds';
import type { IntegrationsView, SourceKindView } from './view-model';

type OfferedList = 'protocols' | 'deviceProtocols' | 'sourceKinds' | 'deviceKinds';

function hasCertificate(name: string, ...lists: OfferedList[]): true | undefined {
  const offered = integrations().flatMap((each) => (each.clientCertificate ? lists.map((list) => each[list]) : []));
  return offered.some((entries) => entries?.some((entry) => entry.name === name)) || undefined;
}

function deviceView(name: string): SourceKindView['device'] {
  const kind = deviceKind(name)?.definition;
  if (!kind) return undefined;
  const { unlockHint, services, options } = kind;
  return { unlockHint, pairs: kind.pair !== undefined, isAnnounced: Boolean(services?.length), options };
}

function kindView(kind: RegisteredKind): SourceKindView {
  const { name, label, shortLabel = label, address = 'url', example, hint, topic, credentials = [] } = kind;
  const { isDirect = false, usesProxy = false } = kind;
  const device = deviceView(name);
  return { name, label, shortLabel, address, example, hint, topic, credentials, isDirect, usesProxy, device };
}

export function integrationsView(): IntegrationsView {
  return {
    protocols: protocols().map(({ name, label }) => ({
      name,
      label,
      hasCertificate: hasCertificate(name, 'protocols', 'deviceProtocols'),
    })),
    sourceKinds: sourceKinds().map((kind) => ({
      ...kindView(kind),
      hasCertificate: hasCertificate(kind.name, 'sourceKinds', 'deviceKinds'),
    })),
  };
}
