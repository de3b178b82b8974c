// Node-RED writes credentials to disk only at a deploy, while tokens change at any time. So they go into its runtime
// settings, which are written at once, sealed with the secret that protects the credentials.
import { randomBytes } from 'node:crypto';
import type { NodeAPI } from 'node-red';
import { messageOf } from '../../src/errors';
import { seal, unseal } from '../../src/security/seal';
import type { TokenStore } from '../../src/security/security';
import { asText, getMember, isObject } from '../../src/support/json';

const TOKENS = 'wotTokens';
/** Used only where Node-RED encrypts no credentials. */
const OWN_SECRET = '_wotTokenSecret';
/** How many sets of tokens a node keeps. Those for its earlier clients and endpoints are dropped first. */
const TOKENS_PER_NODE = 32;
/** Time to deploy a Thing after signing in to it. It is running time, since the wall clock may jump. */
const ORPHAN_LIFE = 7 * 24 * 3600_000;

/** By node id. All users of a node's tokens share one copy. */
const opened = new Map<string, Map<string, string>>();
/** By `performance.now()`. */
let sweptAt = 0;

function secretOf({ settings }: NodeAPI): string | undefined {
  return ['credentialSecret', '_credentialSecret', OWN_SECRET].map((name) => asText(settings.get(name))).find(Boolean);
}

function load(RED: NodeAPI, nodeId: string): Map<string, string> {
  if (!RED.settings.available?.()) return new Map();
  const sealed = asText(getMember(getMember(RED.settings.get(TOKENS), nodeId), 'sealed'));
  const secret = secretOf(RED);
  const text = sealed && secret && unseal(sealed, secret, nodeId);
  return new Map(text ? (JSON.parse(text) as [string, string][]) : []);
}

/** Node-RED drops the credentials of a deleted node, and every node that has tokens has a client ID among them. */
function sweptEntries(RED: NodeAPI): [string, unknown][] {
  const stored: unknown = RED.settings.get(TOKENS);
  const elapsed = performance.now() - sweptAt;
  sweptAt += elapsed;
  return Object.entries(isObject(stored) ? stored : {}).flatMap(([id, entry]): [string, unknown][] => {
    const sealed = getMember(entry, 'sealed');
    if (RED.nodes.getCredentials(id)) return [[id, { sealed }]];
    const orphanedFor = Math.round((Number(getMember(entry, 'orphanedFor')) || 0) + elapsed);
    return orphanedFor < ORPHAN_LIFE ? [[id, { sealed, orphanedFor }]] : [];
  });
}

async function save(RED: NodeAPI, nodeId: string, tokens: ReadonlyMap<string, string>): Promise<void> {
  if (!RED.settings.available?.()) return;
  const known = secretOf(RED);
  const secret = known ?? randomBytes(32).toString('hex');
  const entries = sweptEntries(RED).filter(([id]) => id !== nodeId);
  if (tokens.size > 0) entries.push([nodeId, { sealed: seal(JSON.stringify([...tokens]), secret, nodeId) }]);
  await Promise.all([
    known ?? RED.settings.set(OWN_SECRET, secret),
    RED.settings.set(TOKENS, Object.fromEntries(entries)),
  ]);
}

function tokensOf(RED: NodeAPI, nodeId: string): Map<string, string> {
  let tokens = opened.get(nodeId);
  if (!tokens) opened.set(nodeId, (tokens = load(RED, nodeId)));
  return tokens;
}

function change(RED: NodeAPI, nodeId: string, edit: (tokens: Map<string, string>) => void): void {
  const tokens = tokensOf(RED, nodeId);
  edit(tokens);
  save(RED, nodeId, tokens).catch((error: unknown) => {
    RED.log.warn(`OAuth2 tokens could not be saved, and will be lost at a restart: ${messageOf(error)}`);
  });
}

export function hasTokens(RED: NodeAPI, nodeId: string): boolean {
  return (opened.get(nodeId) ?? load(RED, nodeId)).size > 0;
}

export function forgetTokens(RED: NodeAPI, nodeId: string): void {
  if (hasTokens(RED, nodeId)) change(RED, nodeId, (tokens) => tokens.clear());
}

/** Reads nothing until a token is asked for. Without storage, as under the test helper, tokens stay in memory. */
export function tokenStoreFor(RED: NodeAPI, nodeId: string): TokenStore {
  return {
    get: (key) => tokensOf(RED, nodeId).get(key),
    set: (key, value) =>
      change(RED, nodeId, (tokens) => {
        tokens.delete(key);
        if (value !== undefined) tokens.set(key, value);
        for (const oldest of [...tokens.keys()].slice(0, -TOKENS_PER_NODE)) tokens.delete(oldest);
      }),
  };
}
