// The file of trusted server certificates. docs/certificates.md has its format.
import type { X509Certificate } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, WotError } from '../../errors';
import { tryParseAddress, authorityOf } from '../../support/address';
import { getMember } from '../../support/json';
import { storage, storageError, writableFolder } from '../../support/storage';
import { parseCertificate } from './certificate';

const FILE = 'trusted-servers.json';
const VERSION = 1;

export interface ServerPin {
  /** `host:port`. */
  readonly address: string;
  readonly certificate: X509Certificate;
  /** ISO 8601. */
  readonly trustedAt: string | undefined;
}

/** `host:port` in the one spelling that pins have. Undefined without a port. */
export function pinAddressOf(url: string): string | undefined {
  const address = tryParseAddress(url);
  return address?.port === undefined ? undefined : authorityOf(address).toLowerCase();
}

function pinOf(entry: unknown, index: number): ServerPin {
  const [written, base64, time] = ['address', 'certificate', 'trustedAt'].map((name) => getMember(entry, name));
  const address = typeof written === 'string' && pinAddressOf(`tcp://${written}`);
  const certificate = typeof base64 === 'string' && parseCertificate(Buffer.from(base64, 'base64'));
  if (!address || !certificate) throw new Error(`server ${index + 1} has no valid address and certificate`);
  return { address, certificate, trustedAt: typeof time === 'string' ? time : undefined };
}

/** Reads the file each time, so that one that was mended or restored counts at once. Throws unless it is whole. */
export function readPins(): ServerPin[] {
  if (storage.folder === undefined) return [];
  const path = join(storage.folder, FILE);
  let version: unknown;
  try {
    const saved: unknown = JSON.parse(readFileSync(path, 'utf8'));
    const servers = getMember(saved, 'servers');
    version = getMember(saved, 'version');
    if (version !== VERSION || !Array.isArray(servers)) throw new Error('it has no version and list of servers');
    return servers.map(pinOf);
  } catch (error) {
    if (getMember(error, 'code') === 'ENOENT') return [];
    const fault =
      typeof version === 'number' && version > VERSION
        ? `was written by a newer release (format ${version}); update @thingwire/node-red-wot`
        : `cannot be read (${messageOf(error)}); restore it from a backup, or delete it and trust each server again`;
    throw new WotError('unsupported', `the list of trusted servers, ${path}, ${fault}`, { unsent: true });
  }
}

/** After a power cut the file is the old one or the new one. */
export function writePins(pins: readonly ServerPin[]): void {
  const path = join(writableFolder(), FILE);
  const servers = pins.map((pin) => ({ ...pin, certificate: pin.certificate.raw.toString('base64') }));
  const text = `${JSON.stringify({ version: VERSION, servers }, undefined, 2)}\n`;
  try {
    writeFileSync(`${path}.new`, text, { mode: 0o600, flush: true });
    renameSync(`${path}.new`, path);
  } catch (error) {
    throw storageError(`${path} cannot be saved (${messageOf(error)})`);
  }
}
