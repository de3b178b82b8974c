// Fills in the environment variables of a node's settings. A secret's variable that is not set, or is blank, stays as it
// was typed, and whatever would use the setting refuses it by that name.
import type { Node, NodeAPI } from 'node-red';
import type { WotError } from '../../src/errors';
import { copyOf } from '../../src/support/copy';
import { getMember, isObject, type JsonObject } from '../../src/support/json';
import { fillVariables, unsetVariable, variableIn, wholeVariable } from '../../src/support/variables';
import { soundsSecret } from '../admin/secrets';
import { keysInQueries, looksRandom, type Secret, secretsInAddress } from './address-secrets';
import { type Fields, textField } from './fields';
import { hideSecrets } from './hidden-secrets';

const VARIABLES = /\$\{([^}]+)\}/g;
/** Credentials that hold JSON text, each of whose values may be a variable. */
const GROUPS = ['secrets', 'placeholderSecrets'];
const NOT_SECRET = /user(name)?$|^clientId$/i;

/** Inside a subflow, Node-RED keeps a node's fields and credentials under the template's id. */
function savedIdOf(node: Node): string {
  return textField(getMember(node, '_alias')) ?? node.id;
}

/** A node's fields as the flow file has them, before Node-RED filled in their variables. This searches all nodes. */
export function savedFields(RED: NodeAPI, node: Node): Fields {
  const id = savedIdOf(node);
  let saved = {};
  RED.nodes.eachNode((config) => void (config.id === id && (saved = config)));
  return saved;
}

function parsed(text: unknown): JsonObject | undefined {
  try {
    const value: unknown = typeof text === 'string' ? JSON.parse(text) : text;
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The variables that one node sees: those of its groups, subflows and flow, the global ones, and the process's. */
export class Environment {
  /** `typed` gives the fields as the user wrote them. Without a node, only the process's variables are seen. */
  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node | undefined,
    private readonly typed: () => Fields = () => (node ? savedFields(RED, node) : {}),
  ) {}

  /** Undefined for one that is not set, or is blank. */
  readonly valueOf = (name: string): string | undefined => {
    const value: unknown = this.RED.util.evaluateNodeProperty(name, 'env', this.node as Node, {});
    const text = typeof value === 'string' ? value : (JSON.stringify(value ?? undefined) ?? '');
    return text.trim() === '' ? undefined : text;
  };

  credentials(typed: object): Record<string, string> {
    const entries = Object.entries(typed).map(([field, value]: [string, unknown]) => {
      const text = isObject(value) ? JSON.stringify(value) : String((value as string | undefined) ?? '');
      return [field, GROUPS.includes(field) ? this.group(text) : this.secret(text, field)] as const;
    });
    return Object.fromEntries(entries);
  }

  /**
   * Node-RED replaces only a field that is one variable and no more, and an address is often put together from several.
   * One that is not set is left out, unless it stands for a key, or for all of an address that `isNeeded`.
   */
  address(field: unknown, isNeeded = false): unknown {
    if (typeof field !== 'string') return field;
    const whole = wholeVariable(field);
    const keys: Secret[] = [];
    const fill = (variable: string, name: string, at: number): string => {
      const [value, lead] = [this.valueOf(name), field.slice(0, at)];
      const isLogin = /^[^/?#]*@/.test(field.slice(at));
      const isKey = soundsSecret(`${name} ${/[?&]([^=&]+)=$/.exec(lead)?.[1] ?? ''}`);
      if (value === undefined) return isKey && !isLogin ? variable : '';
      const isInPath = /[^:/]\//.test(lead) && /^(?=.*\d)[^/]{8,}$/.test(value) && !lead.endsWith('things/');
      const isNamedKey = soundsSecret(name) && !value.includes('://');
      if (isNamedKey || isInPath) keys.push({ before: lead.slice(-1), value });
      if (isNamedKey) keys.push({ before: '', value });
      return value;
    };
    const address =
      whole === undefined ? field.replace(VARIABLES, fill) : (this.valueOf(whole) ?? (isNeeded ? field : ''));
    this.hide([...keys, ...secretsInAddress(address)]);
    return address;
  }

  /** The fields of a wot-thing. */
  thing(fields: Fields): Fields {
    const td = typeof fields.td === 'string' ? fields.td : JSON.stringify(fields.td ?? '');
    this.hide(keysInQueries(td, soundsSecret));
    const isUrlNeeded = !fields.td && !fields.thingId;
    const placeholders = this.placeholders(fields.placeholders, td);
    return { ...fields, url: this.address(fields.url, isUrlNeeded), base: this.address(fields.base), placeholders };
  }

  private secret(text: string, field = ''): string {
    return fillVariables(text, (name) => {
      const value = this.valueOf(name);
      // People choose passwords that are also a topic or a product's name, which must not be masked wherever it occurs.
      const isHidden = value && !NOT_SECRET.test(field) && (!/password$/i.test(field) || looksRandom(value));
      if (isHidden) hideSecrets(this.RED, [{ before: '', value: value.trim() }]);
      return value;
    });
  }

  private group(text: string): string {
    const whole = wholeVariable(text);
    const json = whole === undefined ? text : (this.valueOf(whole) ?? text);
    const values = parsed(json);
    return values ? JSON.stringify(copyOf(values, (value) => this.secret(value))) : json;
  }

  private placeholders(field: unknown, model: string): unknown {
    const values = parsed(field);
    if (!values) return field;
    const entries = Object.entries(values).map(([name, typed]) => {
      if (typeof typed !== 'string') return [name, typed] as const;
      const value = fillVariables(typed, this.valueOf);
      const isKey =
        soundsSecret(`${name} ${variableIn(typed) ?? ''}`) || model.includes(`={{${name}}}`) || looksRandom(value);
      this.hide([...(isKey ? ['', '/', '='].map((before) => ({ before, value })) : []), ...secretsInAddress(value)]);
      return [name, value] as const;
    });
    return Object.fromEntries(entries);
  }

  /** What the user wrote into the flow is in the editor anyway, and must stay usable there. */
  private hide(secrets: readonly Secret[]): void {
    const filled = secrets.filter(({ value }) => !/\$\{|\{\{|^\{/.test(value));
    if (filled.length === 0) return;
    const { url, base, td, placeholders, broker, directory, publicUrl } = this.typed();
    const typed = JSON.stringify([url, base, td, placeholders, broker, directory, publicUrl]);
    const isTyped = ({ before, value }: Secret): boolean =>
      typed.includes(before + value) || typed.includes(`"${value}"`) || typed.includes(`"${value}\\"`);
    hideSecrets(
      this.RED,
      filled.filter((secret) => !isTyped(secret)),
    );
  }
}

/** A deployed node's credentials. They are read as stored, since Node-RED keeps no trace of a variable that is empty. */
export function credentialsOf(RED: NodeAPI, node: Node): Record<string, string> {
  const stored = (RED.nodes.getCredentials(savedIdOf(node)) as object | undefined) ?? node.credentials ?? {};
  return new Environment(RED, node).credentials(stored);
}

/** The error for an address in which `Environment` had to leave a variable. `setting` names the field. */
export function unsetIn(address: string | undefined, setting: string): WotError | undefined {
  const whole = wholeVariable(address);
  const name = whole ?? [...(address ?? '').matchAll(VARIABLES)][0]?.[1];
  return name === undefined ? undefined : unsetVariable(name, setting, whole ? 'invalid-td' : 'unauthorized');
}
