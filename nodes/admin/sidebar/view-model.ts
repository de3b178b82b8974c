// What the sidebar and its routes say to each other. Types only. Every text in it may come from a device.
import type { ActionState, Invocation } from '../../../src/consumer/interaction';
import type { LockedDevice } from '../../../src/discovery/source';
import type { TraceKind } from '../../../src/net/trace';
import type { Secrets } from '../../../src/security/security';
import type { AffordanceKind, ProblemView } from '../view-model';

export type { Invocation, LockedDevice };

/** `unheard`: its broker is connected, and nothing has come from the Thing itself. */
export type HealthState = 'unknown' | 'unheard' | 'online' | 'offline' | 'asleep';

export interface Refusal extends ProblemView {
  /** Its URL, or the source's own name for the entry. */
  subject: string;
  /** Set where it is a TD that asks for credentials. */
  lockedUrl?: string;
}

export interface SourceStatus {
  id: string;
  kind: string;
  url: string;
  state: 'listing' | 'ready' | 'failed';
  count: number;
  /** How many Things the listing will have, if it says. */
  total?: number;
  /** How far a listing is, in the source's words. A source that is ready or has failed may be listing again. */
  progress?: string;
  problem?: ProblemView;
  hasCredentials: boolean;
  /** The first of `refusedCount`. */
  refused: Refusal[];
  refusedCount: number;
  /** Announced devices that need credentials. They are not among the refused entries. */
  locked: LockedDevice[];
  /** Announced devices that need a companion package. They are not among those either. */
  unsupported: { title: string; url: string; missingPackage: string }[];
  /** Where its device was announced, while its credentials keep it from following. */
  moved?: string;
}

/** What a source that is not deployed would list. */
export interface SourceTrial extends SourceStatus {
  /** The first of `count`. */
  titles: string[];
  /** Set while the trial goes on. Send it back for the next answer. */
  resume?: string;
}

/** Where a Thing with credentials was announced. */
export interface Move {
  url?: string;
  /** Where its credentials would go. */
  origins: string[];
}

export interface DeployedStatus {
  node: string;
  health: HealthState;
  problem?: ProblemView;
  hasCredentials: boolean;
  moved?: Move;
  /** It runs on another TD than the copy in the flow. */
  outdated: boolean;
}

/** What decides how far mDNS reaches. */
export interface HostEnvironment {
  inContainer: boolean;
  /** The one interface that settings.js allows. */
  mdnsInterface?: string;
  subnets: string[];
}

export interface RuntimeStatus {
  sources: SourceStatus[];
  deployed: DeployedStatus[];
  surroundings: HostEnvironment;
}

/** One difference between two TDs. Without `before` it was added, and without `after` removed. */
export interface TdChange {
  path: string[];
  before?: string;
  after?: string;
}

/** The fields of a wot-thing that hold a device's TD. */
export interface TdCopy {
  td: string;
  url?: string;
  thingId?: string;
}

export interface Inspection {
  /** The device's TD, where it differs from the copy. `changes` are the first of `count`. */
  newer?: TdCopy & { changes: TdChange[]; count: number };
  /** The Thing Model that the TD says it implements. */
  model?: string;
}

export interface SourceOffer {
  kind: string;
  url: string;
}

export interface BrokerSurvey {
  /** Without a topic. */
  url: string;
  /** It wants a login, or refused the one that was given. */
  isLocked: boolean;
  sources: SourceOffer[];
}

export interface PairingTry {
  /** The device that answered, for the source's field. */
  device?: string;
  /** Missing until its button has been pressed. */
  credentials?: Secrets;
}

/** What the Add box was given. */
export interface Identified {
  things?: TdCopy[];
  /** `isGuess` where only the look of the address speaks for the kind. */
  source?: SourceOffer & { isGuess?: boolean };
  /** The devices and the broker at an address that serves no TD. */
  devices?: (LockedDevice & { isLocked: boolean })[];
  broker?: BrokerSurvey;
  /** A login that stood in the URL. */
  credentials?: Record<string, string>;
  problem?: ProblemView;
}

export interface ModelChoice {
  title: string;
  td: string;
}

/** A value from a device, fit to show. */
export interface ValueView {
  text: string;
  /** Left out where it is large or binary. */
  value?: unknown;
  /** Why it is off its schema. */
  invalid?: string;
  timestamp: string;
}

export interface LiveUpdate {
  kind: AffordanceKind;
  name: string;
  /** A property's value, an event's data or an action's output. */
  reading?: ValueView;
  /** `sent`: a broker took the invocation, and no answer will come. */
  status?: ActionState | 'sent';
  invocation?: Invocation;
  problem?: ProblemView;
}

export interface LiveBatch {
  updates: LiveUpdate[];
  health: HealthState;
  problems: ProblemView[];
  traffic?: TrafficUpdate;
  /** The session is over, as after a deploy. A new one may be opened. */
  ended?: boolean;
}

export interface LiveCall {
  verb: 'read' | 'write' | 'invoke' | 'query' | 'cancel';
  name: string;
  value?: unknown;
  uriVariables?: Record<string, unknown>;
  invocation?: Invocation;
}

export interface CallResult {
  /** A broker took the write, which does not show that the Thing has it. */
  onlySent: boolean;
}

/** A failure that is part of normal use comes with status 200, so that the browser's console stays quiet. */
export type RouteResult<Result = object> = Partial<Result> & { problem?: ProblemView };

/** One line of a Thing's trace, with no secret. */
export interface TraceLine {
  /** In ms since 1970. */
  readonly time: number;
  readonly kind: TraceKind;
  readonly text: string;
  /** For one of the last errors: how often it came. */
  readonly count?: number;
}

export interface TrafficUpdate {
  /** Those since the last update, oldest first. */
  lines: TraceLine[];
  /** `lines` are all that are kept, and replace those that were sent before. */
  isWhole: boolean;
  errors: TraceLine[];
}
