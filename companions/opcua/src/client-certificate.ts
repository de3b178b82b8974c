// The certificate by which servers know this Node-RED.
import './library';
import { createPrivateKey, type KeyObject, randomUUID, X509Certificate } from 'node:crypto';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { crypto_utils as pki } from 'node-opcua-client';
import { UaError } from './errors';

export interface ClientIdentity {
  /** DER. */
  readonly certificate: Buffer;
  readonly key: KeyObject;
  readonly applicationUri: string;
}

const FILE = 'client.pem';
const YEAR = 365 * 24 * 3600 * 1000;

/** The key and the certificate, as PEM. */
async function create(): Promise<string> {
  const id = randomUUID();
  const { privateKey } = await pki.generateKeyPair(2048);
  const { cert } = await pki.createSelfSignedCertificate({
    privateKey,
    subject: `/CN=Thingwire ${id.slice(0, 8)}/O=Node-RED`,
    // A container gets a new host name with each start, so the URI has none.
    applicationUri: `urn:thingwire:client:${id}`,
    dns: [hostname()],
    // The clocks of a Raspberry Pi and of a PLC can both be years off.
    notBefore: new Date('2000-01-01T00:00:00Z'),
    notAfter: new Date(Math.max(Date.now() + 10 * YEAR, Date.parse('2049-12-31T00:00:00Z'))),
    purpose: pki.CertificatePurpose.ForApplication,
  });
  return `${(await pki.privateKeyToPEM(privateKey)).privPem.trim()}\n${cert.trim()}\n`;
}

function parse(pem: string): ClientIdentity {
  const [certificate, key] = [new X509Certificate(pem), createPrivateKey(pem)];
  const applicationUri = /URI:([^,]+)/.exec(certificate.subjectAltName ?? '')?.[1];
  if (!applicationUri) throw new Error('it names no application URI');
  if (!certificate.checkPrivateKey(key)) throw new Error('its key and its certificate do not belong together');
  return { certificate: certificate.raw, key, applicationUri };
}

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

async function load(file: string): Promise<ClientIdentity> {
  try {
    return parse(await readFile(file, 'utf8'));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
  const draft = `${file}.${randomUUID()}`;
  try {
    await writeFile(draft, await create(), { mode: 0o600, flush: true });
    // Unlike a rename, a link never replaces a file that another process has just made.
    await link(draft, file).catch(async (error: unknown) => {
      if (codeOf(error) !== 'EEXIST') await writeFile(file, await readFile(draft), { mode: 0o600, flag: 'wx' });
    });
  } finally {
    await rm(draft, { force: true });
  }
  return parse(await readFile(file, 'utf8'));
}

const loading = new Map<string, Promise<ClientIdentity>>();

/** It is read for each connection, so that the user can replace the file. */
export async function clientIdentity(folder: string): Promise<ClientIdentity> {
  const file = join(folder, FILE);
  if (!loading.has(file))
    loading.set(
      file,
      load(file).finally(() => loading.delete(file)),
    );
  try {
    return await loading.get(file)!;
  } catch (error) {
    const advice = 'restore it, or delete it to get a new certificate, which each server must then trust';
    throw new UaError('unauthorized', `${file} cannot be used (${(error as Error).message}); ${advice}`, {
      unsent: true,
    });
  }
}

let anonymous: Promise<ClientIdentity> | undefined;

/** For a connection without security. The library wants a certificate there too, and the user folder may be read-only. */
export function temporaryIdentity(): Promise<ClientIdentity> {
  return (anonymous ??= create().then(parse));
}
