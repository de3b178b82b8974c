// What the admin routes and the editor say to each other. Types only, since both sides import it. Every text in it
// may come from a device.
import type { KindOption } from '../../src/api/device/kind';
import type { ErrorCode, ErrorDetails } from '../../src/errors';
import type { Secrets } from '../../src/security/security';
import type { AffordanceKind, Finding } from '../../src/td/thing';

export type { AffordanceKind, Finding };

/** What a node does. Its type is `wot-` and the verb. */
export type NodeVerb = 'read' | 'write' | 'observe' | 'invoke' | 'query' | 'cancel' | 'subscribe' | 'history';

export interface ChoiceView {
  value: unknown;
  label: string;
}

export interface MemberView {
  name: string;
  required: boolean;
  schema: SchemaView;
}

/** A data schema, reduced to what a form needs. `any` is edited as JSON. */
export interface SchemaView {
  type: 'boolean' | 'number' | 'integer' | 'string' | 'colour' | 'choice' | 'object' | 'array' | 'any';
  title?: string;
  description?: string;
  unit?: string;
  default?: unknown;
  /** Bounds on a number, on the length of a string, or on the items of an array. */
  minimum?: number;
  maximum?: number;
  step?: number;
  choices?: ChoiceView[];
  members?: MemberView[];
  items?: SchemaView;
}

export interface AffordanceView {
  kind: AffordanceKind;
  /** Its key in the TD, which may be the empty string. */
  name: string;
  title: string;
  description?: string;
  types: readonly string[];
  verbs: NodeVerb[];
  /** Observing it means polling. */
  polled: boolean;
  /** Why it has no verbs. */
  unusable?: string;
  /** A property's value, an action's input or an event's data. */
  schema?: SchemaView;
  /** An action's output. */
  output?: SchemaView;
  uriVariables: MemberView[];
  /** The resolved hrefs of its forms. */
  addresses: string[];
  /** Why it is not in the palette: its `tw:category`, or `tw:supersededBy`. */
  category?: 'config' | 'diagnostic' | 'superseded';
}

/** What one security definition asks of the user. */
export interface CredentialNeedView {
  definition: string;
  scheme: string;
  description?: string;
  fields: readonly (keyof Secrets)[];
  signIn: boolean;
  /** The Thing works without it. */
  optional: boolean;
}

/** The `tw:` terms of the same names. */
export interface DeviceFacts {
  area?: string;
  /** The name of a hub that is not the device's own. */
  via?: string;
  device?: string;
  identifiers?: string[];
}

/** A Thing, or a locked device, as far as it may stand for the same device as another. */
export interface DeviceSighting extends DeviceFacts {
  id: string;
  sources: readonly string[];
  isInFlow?: boolean;
  isLocked?: boolean;
}

export interface ThingView extends DeviceFacts {
  id: string;
  title: string;
  description?: string;
  types: readonly string[];
  protocols: string[];
  affordances: AffordanceView[];
  uriVariables: MemberView[];
  credentials: CredentialNeedView[];
  /** Some href is relative, with nothing to resolve it against. */
  needsBase: boolean;
  /** The companion packages that some of its forms need. */
  missingPackages?: string[];
  /** What normalising had to skip or repair. */
  findings: readonly Finding[];
  /** The parts of the device that its TD leaves out. */
  skipped?: string[];
  /** It runs on a battery, so silence means that it is asleep. */
  sleeps?: boolean;
}

export interface ProtocolView {
  name: string;
  label: string;
  /** Its integration has a client certificate. */
  hasCertificate?: boolean;
}

/** What the editor shows and asks for a kind of wot-source. The members are those of `RegisteredKind`. */
export interface SourceKindView {
  name: string;
  label: string;
  shortLabel: string;
  address: 'url' | 'path' | 'broker';
  example?: string;
  hint?: string;
  topic?: { example?: string; hint?: string };
  credentials: readonly string[];
  isDirect: boolean;
  usesProxy: boolean;
  hasCertificate?: boolean;
  /** Set where the source is one device or hub. */
  device?: { unlockHint?: string; pairs: boolean; isAnnounced: boolean; options?: readonly KindOption[] };
}

export interface IntegrationsView {
  protocols: ProtocolView[];
  sourceKinds: SourceKindView[];
}

/** The fields of a wot-thing that decide which Thing it is. */
export interface ThingFields {
  td?: string;
  url?: string;
  thingId?: string;
  source?: string;
  base?: string;
  placeholders?: string;
  protocol?: string;
  brokerNode?: string;
}

/** A discovered Thing in a list, which costs the runtime no normalising. */
export interface ThingSummary extends DeviceFacts {
  id: string;
  title: string;
  url?: string;
  /** Ids of wot-source nodes, `mdns`, or `settings:<index>`. The first is the one in use. */
  sources: string[];
  /** False where the source knows that the device is not answering. */
  available?: boolean;
  asleep?: boolean;
  /** Its area, its types and the names, titles and types of its affordances, in lower case, to search in. */
  keywords: string;
}

export interface KnownThingView {
  view: ThingView;
  /** The fields of a wot-thing for it. */
  fields: ThingFields;
  /** As in its summary. */
  sources: string[];
}

/** Published as `wot/things`. Without `ids`, any Thing may have changed. */
export interface ThingsChanged {
  ids?: string[];
  /** Deployed wot-thing nodes whose TD changed. */
  nodes?: string[];
}

export interface PaletteSelection {
  /** The discovered Things to show, the user's choices first. */
  ids: string[];
  /** Those that are left out, since one of `ids` is the same device. */
  twins: DeviceSighting[];
  /** The user's choices, by Thing id. */
  choices: [id: string, shown: boolean][];
  /** How many entries go into the palette by themselves. */
  capacity: number;
}

export interface ProblemView extends Pick<ErrorDetails, 'untrustedServer' | 'untrustedClient'> {
  code?: ErrorCode;
  message: string;
}

export interface PlaceholderView {
  name: string;
  type: string;
  description?: string;
  default?: unknown;
  optional?: boolean;
  /** It is a key or password, which belongs in the credential store. */
  secret: boolean;
}

export interface DescribeRequest {
  /** The wot-thing's id, deployed or not. */
  node: string;
  fields: ThingFields & { tls?: string; proxy?: string; lenient?: boolean; timeout?: string | number };
  /** As typed in the dialog. A missing one is taken from the credential store. */
  credentials?: Record<string, string>;
  /** Describe the copy in `td`, even where the runtime follows a newer TD. */
  copy?: boolean;
  /** Add the TD checker's findings, and `usesSource`. */
  check?: boolean;
}

/** The result of describing a wot-thing's fields: a view or a problem, and for a model its placeholders. */
export interface DescriptionView {
  view?: ThingView;
  problem?: ProblemView;
  /** The answer needs a URL to be read, which this route does not do. */
  needsFetch?: boolean;
  placeholders?: PlaceholderView[];
  /** What was read from `url`, or `td` as clean JSON. */
  td?: string;
  /** Its deployed source has credentials, which serve all its forms. */
  usesSource?: boolean;
}

export interface TestResult {
  problem?: ProblemView;
  /** The property that was read, with its value. */
  reading?: { title: string; value: string };
  /** The title of what was subscribed to instead. With neither, the Thing has nothing that is harmless to try. */
  subscribed?: string;
  /** Only its broker answered. */
  unheard?: boolean;
}
