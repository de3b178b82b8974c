// What the editor builds its lists of protocols and source kinds from.
import { protocols } from '../../src/bindings/protocols';
import { type RegisteredKind, sourceKinds } from '../../src/discovery/kinds';
import type { IntegrationsView, SourceKindView } from './view-model';

function kindView(kind: RegisteredKind): SourceKindView {
  const { name, label, shortLabel = label, address = 'url', example, hint, topic, credentials = [] } = kind;
  const { isDirect = false, usesProxy = false } = kind;
  return { name, label, shortLabel, address, example, hint, topic, credentials, isDirect, usesProxy };
}

export function integrationsView(): IntegrationsView {
  return {
    protocols: protocols().map(({ name, label }) => ({ name, label })),
    sourceKinds: sourceKinds().map(kindView),
  };
}
