// Works out what the Add box was given: the text or bytes of TDs, a path, or an address.
import { readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { fileURLToPath } from 'node:url';
import type { NodeAPI } from 'node-red';
import { entriesOf, isDescription } from '../../../src/discovery/listing';
import { WotError } from '../../../src/errors';
import { limits, overLimit } from '../../../src/limits';
import { asText } from '../../../src/support/json';
import { parseDocument } from '../../../src/td/text';
import { accessFor } from '../../runtime/access';
import { services } from '../../runtime/services';
import { type AdminRequest, problemOf } from '../route';
import { splitLogin } from '../secrets';
import { type ThingRequest, thingRequest, withEnvironment } from '../thing-request';
import { identifyAddress } from './identify-address';
import { tdCopy } from './td-copies';
import type { Identified } from './view-model';

/** The most Things to add at once, each as a node. For more, the user needs a folder or directory source. */
const MOST_THINGS = 100;
const PATH = /^(\/(?![/*])|~[/\\]|[a-z]:\\|\\\\|file:\/\/)[^\n]*$/i;
const ADDRESS = /^(\[[\da-f:.]+\]|\w)\S*$/i;

function fromDocument(input: Buffer | string): Identified {
  const parsed = parseDocument(input);
  const values = [...(entriesOf(parsed) ?? [{ value: parsed }])].map(({ value }) => value);
  const documents = values.filter(isDescription);
  if (documents.length === 0) {
    throw new WotError('invalid-td', 'this is neither a Thing Description, a Thing Model nor an address');
  }
  if (documents.length < values.length) {
    const place = values.findIndex((value) => !isDescription(value)) + 1;
    throw new WotError('invalid-td', `entry ${place} of this list is not a Thing Description`);
  }
  if (documents.length > MOST_THINGS) {
    throw new WotError('overloaded', `this list has over ${MOST_THINGS} Things; put it in a folder, and add that`);
  }
  return { things: documents.map((document) => tdCopy({ document, url: undefined })) };
}

async function fromPath(typed: string): Promise<Identified> {
  const path = /^file:/i.test(typed) ? fileURLToPath(typed) : typed.replace(/^~/, homedir);
  const stats = await stat(path).catch(() => undefined);
  if (stats?.isDirectory()) return { source: { kind: 'folder', url: path } };
  if (!stats?.isFile()) throw new WotError('invalid-td', 'the machine that runs Node-RED has no such folder or file');
  if (stats.size > limits.tdSize) throw new WotError('invalid-td', `the size of the file is ${overLimit('tdSize')}`);
  return fromDocument(await readFile(path));
}

/** A login in the address is taken out of it, so that it goes to the credential store and not to the flow file. */
async function fromAddress(RED: NodeAPI, typed: string, request: ThingRequest): Promise<Identified> {
  const { address, login: credentials } = splitLogin(typed);
  const given = withEnvironment(RED, { ...request, credentials: { ...credentials, ...request.credentials } });
  const access = accessFor(RED, services(RED).discovery, {}, given.credentials);
  const { problem, ...found } = await identifyAddress(address, access).then(
    (identified): Identified => ({ ...identified, credentials }),
    (error: unknown): Identified => ({ problem: problemOf(error) }),
  );
  const redacted = problem && { ...problem, message: access.keyring.redact(problem.message) };
  access.keyring.close();
  return { ...found, problem: redacted };
}

export async function identify(RED: NodeAPI, { body }: AdminRequest): Promise<Identified> {
  if (typeof body.base64 === 'string') return fromDocument(Buffer.from(body.base64, 'base64'));
  const text = asText(body.text) ?? '';
  // A file manager's "copy as path" adds quotes.
  const line = text.trim().replace(/^(["'])([^"'\n]+)\1$/, '$2');
  if (PATH.test(line)) return fromPath(line);
  if (!ADDRESS.test(line)) return fromDocument(text);
  return fromAddress(RED, line, thingRequest(RED, { credentials: body.credentials }));
}
