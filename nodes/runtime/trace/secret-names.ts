// Which affordances and payload members of a Thing hold a secret, by their names and schemas.
import { formsOf } from '../../../src/security/needs';
import { isObject } from '../../../src/support/json';
import type { Affordance, Thing } from '../../../src/td/thing';
import { soundsSecret } from '../../admin/secrets';

function schemasOf(affordance: Affordance): unknown[] {
  if (affordance.kind === 'property') return [affordance.schema];
  return affordance.kind === 'action' ? [affordance.input, affordance.output] : [affordance.data];
}

/** The schema itself says so, or that of its items or of one of its alternatives. */
function isPassword(schema: unknown): boolean {
  if (Array.isArray(schema)) return schema.some(isPassword);
  if (!isObject(schema)) return false;
  return schema.format === 'password' || [schema.items, schema.oneOf, schema.anyOf, schema.allOf].some(isPassword);
}

/** Every named member of a schema, at any depth. */
function membersOf(schema: unknown): [name: string, schema: unknown][] {
  if (Array.isArray(schema)) return schema.flatMap(membersOf);
  if (!isObject(schema)) return [];
  return [
    ...Object.entries(isObject(schema.properties) ? schema.properties : {}),
    ...Object.values(schema).flatMap(membersOf),
  ];
}

export class SecretNames {
  private readonly names = new Set<string>();
  /** The affordances that are a secret, or have one among their members or URI variables. */
  private readonly holders = new Set<string>();

  constructor(thing: Thing | undefined) {
    if (!thing) return;
    for (const { scheme, name } of formsOf(thing).flatMap(({ security }) => security.flat())) {
      if (scheme === 'apikey' && name) this.names.add(name);
    }
    this.addSecretsAmong([...thing.uriVariables]);
    for (const affordances of [thing.properties, thing.actions, thing.events]) {
      for (const affordance of affordances.values()) this.addAffordance(affordance);
    }
  }

  /** For the name of an affordance, a member or a URI variable. */
  isSecret(name: string): boolean {
    return this.names.has(name) || soundsSecret(name);
  }

  /** For binary data, in which nothing shows where a name begins and ends. */
  occursIn(text: string): boolean {
    return (
      /key|token|secret|pass|pwd|psk|pin|auth|credential/i.test(text) ||
      [...this.names].some((name) => text.includes(name))
    );
  }

  /** With no names, it is about all affordances. */
  isHeldBy(affordances: readonly string[]): boolean {
    return affordances.length === 0 ? this.holders.size > 0 : affordances.some((name) => this.holders.has(name));
  }

  private addAffordance(affordance: Affordance): void {
    const { name, forms, uriVariables } = affordance;
    const schemas = schemasOf(affordance);
    const isSecret = this.addSecretsAmong([[name, schemas]]);
    if (this.addSecretsAmong([...membersOf(schemas), ...uriVariables]) || isSecret) this.holders.add(name);
    if (!isSecret) return;
    // On the wire it may have another name, also in a payload that it shares with other affordances.
    for (const { mapping } of forms) {
      for (const alias of [mapping?.wrap?.at(-1), mapping?.unwrap?.at(-1), mapping?.variable]) {
        if (alias) this.names.add(alias);
      }
    }
  }

  /** Returns whether there was one. */
  private addSecretsAmong(members: readonly (readonly [name: string, schema: unknown])[]): boolean {
    const secrets = members.filter(([name, schema]) => isPassword(schema) || soundsSecret(name));
    for (const [name] of secrets) this.names.add(name);
    return secrets.length > 0;
  }
}
