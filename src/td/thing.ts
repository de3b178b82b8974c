// The normalised Thing: what every dialect becomes, with every default applied. Nothing above td/ reads a raw TD.
import type { JsonObject } from '../support/json';

/** The operations that start something. Closing a subscription is its `unobserve…` or `unsubscribe…`. */
export type Operation =
  | 'readproperty'
  | 'writeproperty'
  | 'observeproperty'
  | 'invokeaction'
  | 'queryaction'
  | 'cancelaction'
  | 'subscribeevent'
  | 'readpastevents'
  | 'readallproperties'
  | 'writeallproperties'
  | 'readmultipleproperties'
  | 'writemultipleproperties'
  | 'observeallproperties'
  | 'queryallactions'
  | 'subscribeallevents'
  | 'readallpastevents';

export type EndingOperation =
  'unobserveproperty' | 'unsubscribeevent' | 'unobserveallproperties' | 'unsubscribeallevents';

/**
 * A data schema that stands alone as plain JSON. References are inlined; a recursive one stays as a `$ref` into the
 * `$defs` of the outermost schema. Keywords are otherwise as the TD wrote them, so any of them may be malformed.
 */
export type DataSchema = JsonObject;

/** Expands a term or compact IRI by the TD's inline `@context`, with a scoped context on top if there is one. */
export type ExpandTerm = (term: string, scopedContext?: unknown) => string;

export interface Described {
  readonly title: string;
  /** By language tag. */
  readonly titles: Readonly<Record<string, string>> | undefined;
  readonly description: string | undefined;
  readonly descriptions: Readonly<Record<string, string>> | undefined;
  /** `@type`, as written. */
  readonly types: readonly string[];
}

export interface SecurityScheme {
  /** Its key in `securityDefinitions`. */
  readonly definition: string;
  /** `nosec`, `basic`, `digest`, `bearer`, `apikey`, `psk`, `oauth2` or `auto`. */
  readonly scheme: string;
  /** Set where `auto` stands in for a scheme that the pack does not know. */
  readonly warning?: string;
  /** The definition as written, where `auto` stands in for it. */
  readonly terms?: Readonly<JsonObject>;
  readonly description?: string;
  readonly in?: 'header' | 'query' | 'cookie' | 'body' | 'uri' | 'auto';
  readonly name?: string;
  readonly proxy?: string;
  readonly qop?: string;
  readonly identity?: string;
  readonly flow?: string;
  /** Absolute URLs. */
  readonly authorization?: string;
  readonly token?: string;
  readonly refresh?: string;
  readonly scopes?: readonly string[];
}

/** Combos flattened: any one of the outer list will do, and all schemes of that inner list apply. */
export type SecurityChoices = readonly (readonly SecurityScheme[])[];

export type RoundingMode = 'floor' | 'ceil' | 'nearest' | 'towardZero';

/** One step of a `map:valueMapping`. `div` undoes a `tw:scale`, whose reciprocal may have no exact decimal. */
export type ScaleStep =
  | { readonly proc: 'mul' | 'div' | 'add' | 'reciprocal'; readonly value: number }
  | { readonly proc: 'round'; readonly mode: RoundingMode }
  | { readonly proc: 'clamp'; readonly min: number | undefined; readonly max: number | undefined };

/** The arithmetic between a number on the wire and in a flow. A direction without steps cannot be used. */
export interface Scale {
  /** The term that asks for it, for messages. */
  readonly term: string;
  readonly fromWire: readonly ScaleStep[] | undefined;
  readonly toWire: readonly ScaleStep[] | undefined;
}

/** How the value in a flow differs from the payload on the wire. */
export interface PayloadMapping {
  /** Where an outgoing value is put. */
  readonly wrap?: readonly string[];
  /** Where an incoming value is found. */
  readonly unwrap?: readonly string[];
  /** Values that are spelt otherwise on the wire; `path` leads to a member of the value. */
  readonly values?: readonly { readonly path: readonly string[]; readonly value: unknown; readonly wire: unknown }[];
  /** Wire values that mean "no value". */
  readonly missing?: readonly unknown[];
  readonly scale?: Scale;
  /** Why the wire's value cannot be turned into the flow's. It is the form's `problem` too. */
  readonly fault?: string;
  /** The URI variable that carries an outgoing value in place of a body. */
  readonly variable?: string;
  /** What is sent for an action that takes no input. */
  readonly payload?: unknown;
  /** Where a reply that claims success holds a refusal. */
  readonly error?: readonly string[];
}

export interface AdditionalResponse {
  /** The HTTP status that it describes (`htv:statusCodeValue`), where the TD says. */
  readonly status?: number | undefined;
  readonly success: boolean;
  readonly contentType: string | undefined;
  readonly schema: DataSchema | undefined;
}

export interface Form {
  /** An absolute RFC 6570 template, or the relative one where there is no base (`problem` then says so). */
  readonly href: string;
  /** Lower case; empty for a relative href. */
  readonly scheme: string;
  /** The names of the variables in `href`. */
  readonly variables: readonly string[];
  readonly ops: readonly (Operation | EndingOperation)[];
  readonly contentType: string;
  /** Undefined where the TD says that the reply has no payload. */
  readonly responseContentType: string | undefined;
  readonly additionalResponses: readonly AdditionalResponse[];
  readonly contentCoding: string | undefined;
  /** Lower case. */
  readonly subprotocol: string | undefined;
  readonly security: SecurityChoices;
  readonly scopes: readonly string[];
  /**
   * Every other member of the form, under today's prefix and name whatever the TD used: `htv:methodName`,
   * `cov:method`, `mqv:topic`, `modv:entity`. `response` is here too, for its protocol terms. Values are unchecked.
   */
  readonly terms: Readonly<JsonObject>;
  readonly mapping: PayloadMapping | undefined;
  /** The properties that a Thing-level form is fixed to (`properties`, `propertyNames`). */
  readonly propertyNames: readonly string[] | undefined;
  /** Why this form cannot be used, with the remedy. */
  readonly problem: string | undefined;
}

interface Interaction extends Described {
  /** Its key in the TD, which may be the empty string. `title` falls back to it. */
  readonly name: string;
  readonly forms: readonly Form[];
  /** Those of the Thing, overridden by those of its forms and its own. */
  readonly uriVariables: ReadonlyMap<string, DataSchema>;
  /** Why the affordance cannot be used at all. */
  readonly problem: string | undefined;
  /** `tw:byName`: it is costly or secret to ask for, so no operation on "all" includes it. */
  readonly byName?: boolean;
  /** `tw:supersededBy`: the key of an affordance with the same value, which new nodes are offered in its place. */
  readonly supersededBy?: string;
}

export interface Property extends Interaction {
  readonly kind: 'property';
  readonly schema: DataSchema;
  readonly unit: string | undefined;
  readonly readOnly: boolean;
  readonly writeOnly: boolean;
  readonly observable: boolean;
}

export interface Action extends Interaction {
  readonly kind: 'action';
  readonly input: DataSchema | undefined;
  readonly output: DataSchema | undefined;
  /** The schema of a reply to `queryaction`. */
  readonly status: DataSchema | undefined;
  readonly synchronous: boolean | undefined;
  readonly safe: boolean;
  readonly idempotent: boolean;
}

export interface Event extends Interaction {
  readonly kind: 'event';
  readonly data: DataSchema | undefined;
  readonly unit: string | undefined;
  readonly subscription: DataSchema | undefined;
  readonly cancellation: DataSchema | undefined;
  readonly dataResponse: DataSchema | undefined;
}

export type Affordance = Property | Action | Event;
export type AffordanceKind = Affordance['kind'];

export interface Link {
  /** Absolute where there is a base. */
  readonly href: string;
  readonly rel: string | undefined;
  readonly type: string | undefined;
}

/** Something wrong or doubtful in a TD. */
export interface Finding {
  readonly severity: 'error' | 'warning';
  /** A JSON Pointer into the TD. */
  readonly pointer: string;
  readonly message: string;
}

export interface Thing extends Described {
  /** The TD's `id`, or a stable one made for it. */
  readonly id: string;
  /** The `id` that the TD itself gives. */
  readonly declaredId: string | undefined;
  /** Where the TD came from. */
  readonly url: string | undefined;
  readonly properties: ReadonlyMap<string, Property>;
  readonly actions: ReadonlyMap<string, Action>;
  readonly events: ReadonlyMap<string, Event>;
  /** Thing-level forms and their variables. */
  readonly forms: readonly Form[];
  readonly uriVariables: ReadonlyMap<string, DataSchema>;
  readonly links: readonly Link[];
  readonly expand: ExpandTerm;
  /** What normalising had to skip or repair. */
  readonly findings: readonly Finding[];
  /** The TD as it was given, to show and to store. */
  readonly document: JsonObject;
}
