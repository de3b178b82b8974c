// Which server and node a form means: OPC 10101, 6.2, and the terms of node-wot.
import type { JsonObject } from '@thingwire/node-red-wot';
import { invalidForm } from './errors';
import { isRecord, listOf } from './json';

/** A node id as text, or a path of browse names from one (OPC 10000-4, A.2). */
export type NodeName = string | { readonly root: string; readonly path: string };

export interface UaTarget {
  /** The server's URL. */
  readonly endpoint: string;
  /** A variable or a method. */
  readonly node: NodeName;
  /** The object of a method, where the form says. */
  readonly object?: NodeName | undefined;
}

const NODE_ID = /^(?:ns=(\d+);|nsu=(.*?);)?([isgb])=(.*)$/s;
const HREF = /^(opc\.tcp:\/\/[^/?#]+)([^?]*)(?:\?(.*))?$/is;
const ROOT_FOLDER = 'i=84';

/** A percent sign that starts no escape stays, as in the `%MW100` of a PLC. */
function unescaped(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run;
    }
  });
}

export interface NodeIdParts {
  /** An index or a URI. */
  readonly namespace: number | string;
  /** Such as `s=Pump`. */
  readonly identifier: string;
}

export function splitNodeId(id: string): NodeIdParts | undefined {
  const [, index = 0, uri, type, value] = NODE_ID.exec(id) ?? [];
  // A semicolon in the URI is written %3B (OPC 10000-6, 5.1.12).
  return type ? { namespace: uri?.replace(/%3B/gi, ';') ?? Number(index), identifier: `${type}=${value}` } : undefined;
}

export function joinNodeId({ namespace, identifier }: NodeIdParts): string {
  if (typeof namespace === 'string') return `nsu=${namespace.replaceAll(';', '%3B')};${identifier}`;
  return namespace === 0 ? identifier : `ns=${namespace};${identifier}`;
}

/** Relative to the server's URL. Beside `#` and `&`, it escapes what a URI template or a trimmed href would change. */
export function hrefOf(id: string): string {
  return `?id=${id.replace(/[#&%{}\p{Cc}]|\s$/gu, encodeURIComponent)}`;
}

/** Equal for equal servers. */
export function endpointOf(url: string): string {
  const [, origin = '', path = ''] = HREF.exec(url) ?? [];
  return `${origin.toLowerCase()}${/:\d+$/.test(origin) ? '' : ':4840'}${path.replace(/\/$/, '')}`;
}

function nameIn(term: unknown): NodeName | undefined {
  if (typeof term === 'string') return term.startsWith('/') ? { root: ROOT_FOLDER, path: term } : term;
  if (!isRecord(term) || typeof term.path !== 'string') return undefined;
  return { root: typeof term.root === 'string' ? term.root : ROOT_FOLDER, path: term.path };
}

/** A query parser would not do, since `+` is no space here. */
function splitHref(url: string): { endpoint: string; id: string | undefined } {
  const [, origin, path = '', query] = HREF.exec(url) ?? [];
  if (!origin) throw invalidForm('the href has no host; write opc.tcp://host:4840/?id=ns=1;s=Name');
  const inQuery = /(?:^|&)id=([^&]*)/s.exec(query ?? '')?.[1];
  const at = inQuery === undefined ? path.search(/\/(nsu?|[isgb])(=|%3D)/i) : -1;
  const id = at < 0 ? inQuery : path.slice(at + 1);
  return { endpoint: endpointOf(origin + (at < 0 ? path : path.slice(0, at))), id: id && unescaped(id) };
}

export function targetOf(url: string, terms: Readonly<JsonObject>, isMethod: boolean): UaTarget {
  const { endpoint, id } = splitHref(url);
  const browsePath = terms['uav:browsePath'];
  const byPath = typeof browsePath === 'string' ? nameIn(browsePath.replace(/^\/?(Root\/)?/, '/')) : undefined;
  const node = id || (nameIn(terms['opcua:nodeId']) ?? nameIn(terms['uav:id']) ?? byPath);
  if (!node) throw invalidForm('the form names no OPC UA node; end its href with ?id= and the node id');
  if (!isMethod) return { endpoint, node };

  const method = nameIn(terms['opcua:method']);
  if (method) return { endpoint, node: method, object: node };
  // An early node-wot wrote both in the href.
  const [, object, namespace, identifier] = /^(.*);mns=(\d+);m([isgb]=.*)$/s.exec(id ?? '') ?? [];
  if (object) return { endpoint, node: `ns=${namespace};${identifier}`, object };
  const owners = listOf(terms['uav:componentOf']).flatMap((owner) =>
    typeof owner === 'string' ? unescaped(owner.replace(/^.*\?id=/s, '')) : [],
  );
  return { endpoint, node, object: owners.find(splitNodeId) };
}
