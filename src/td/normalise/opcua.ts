// The OPC UA spellings that would be misread before they reach a protocol.
import { getMember, type JsonObject, toArray } from '../../support/json';
import type { DataSchema } from '../thing';
import { without } from './members';

const BARE_NODE_ID = /^(ns=\d+;|nsu=[^;]*;)?[isgb]=/;

/**
 * An href as it must be to keep the path of an `opc.tcp` base. OPC 10101 writes `/?id=`, and UA-EdgeTranslator the node
 * id alone.
 */
export function nodeHrefOf(href: string): string {
  return BARE_NODE_ID.test(href)
    ? `?id=${href.replace(/[#&{}]/g, encodeURIComponent)}`
    : href.replace(/^\/(?=\?id=)/, '');
}

/**
 * UA-EdgeTranslator writes `"const": null` on what it generates. It gives an array the type of its items, and calls
 * whatever it does not know a string or an object, 64-bit integers included.
 */
export function withoutGuessedType(schema: DataSchema, source: JsonObject): DataSchema {
  const isBare = (form: unknown): boolean => BARE_NODE_ID.test(String(getMember(form, 'href')));
  if (source.const !== null || !toArray(source.forms).some(isBare)) return schema;
  const rest = without(schema, new Set(['const', 'type']));
  return ['boolean', 'integer', 'number'].includes(String(schema.type))
    ? { ...rest, type: [schema.type, 'array'] }
    : rest;
}
