// Finds the secrets that were written into a TD, other than in its addresses.
import { asText, isObject, type JsonObject } from '../../../src/support/json';
import { soundsSecret } from '../../admin/secrets';
import { looksRandom } from '../address-secrets';

const SAMPLE_TERMS = ['default', 'const', 'examples'];

type Replace = (secret: string) => string;

function replaceAll(value: unknown, replace: Replace): unknown {
  if (Array.isArray(value)) return value.map((item) => replaceAll(item, replace));
  if (isObject(value)) return mapMembers(value, (_, member) => replaceAll(member, replace));
  return typeof value === 'string' || typeof value === 'number' ? replace(String(value)) : value;
}

function mapMembers(object: JsonObject, change: (name: string, member: unknown) => unknown): JsonObject {
  return Object.fromEntries(Object.entries(object).map(([name, member]) => [name, change(name, member)]));
}

/** An `htv:fieldValue` and its like, beside the name of a header or option. */
function isSecretField(name: string, value: unknown, owner: JsonObject): boolean {
  if (!name.endsWith('fieldValue')) return false;
  return soundsSecret(asText(owner[name.replace(/Value$/, 'Name')]) ?? '') || looksRandom(asText(value) ?? '');
}

/**
 * A copy of a TD with these replaced: a header that holds a key, a member such as `"password": "x"`, and the default,
 * constant and examples of a schema that is a secret.
 */
export function replaceTdSecrets(value: unknown, replace: Replace, isInSecret = false): unknown {
  if (Array.isArray(value)) return value.map((item) => replaceTdSecrets(item, replace, isInSecret));
  if (!isObject(value)) return value;
  const isSecretSchema = isInSecret || value.format === 'password';
  return mapMembers(value, (name, member) => {
    // In a security scheme, `token` and `authorization` are addresses.
    const isNamed = soundsSecret(name) && !('scheme' in value && /^(token|authorization)$/.test(name));
    const isSecret =
      (isNamed && typeof member !== 'object') ||
      (isSecretSchema && SAMPLE_TERMS.includes(name)) ||
      isSecretField(name, member, value);
    return isSecret ? replaceAll(member, replace) : replaceTdSecrets(member, replace, isSecretSchema || isNamed);
  });
}
