// Server certificates are trusted once by the user, and pinned. Their dates and names are not checked, since those of
// machines are often wrong.
import type { X509Certificate } from 'node:crypto';
import { WotError } from '../../errors';
import { parseCertificate, thumbprintOf } from './certificate';
import { pinChanges } from '../../support/pin-changes';
import { pinAddressOf, readPins, type ServerPin, writePins } from './pin-file';

const MOST_WAITING = 100;

/** A certificate that was refused, and that the user may trust. */
export interface WaitingCertificate {
  readonly address: string;
  readonly certificate: X509Certificate;
  /** Only an announcement has led to its address. */
  readonly isAnnounced: boolean;
}

/** By address, the one refused longest ago first. */
const waiting = new Map<string, WaitingCertificate>();

function addressOf(url: string): string {
  const address = pinAddressOf(url);
  if (!address) throw new WotError('invalid-td', 'the address is not a URL with a host and port', { unsent: true });
  return address;
}

/** An address without a pin of its own accepts any trusted certificate: the server has moved. */
function accepts(pins: readonly ServerPin[], address: string, certificate: X509Certificate): boolean {
  const own = pins.filter((pin) => pin.address === address);
  return (own.length > 0 ? own : pins).some((pin) => pin.certificate.raw.equals(certificate.raw));
}

function addWaiting({ address, certificate, isAnnounced }: WaitingCertificate): void {
  const before = waiting.get(address);
  waiting.delete(address);
  waiting.set(address, { address, certificate, isAnnounced: isAnnounced && (before?.isAnnounced ?? true) });
  if (waiting.size > MOST_WAITING) {
    // Announcements never push out a server that the user asked for.
    const all = [...waiting.values()];
    waiting.delete((all.find((each) => each.isAnnounced) ?? all[0]!).address);
  }
}

export function isPinned(url: string): boolean {
  const address = addressOf(url);
  return readPins().some((pin) => pin.address === address);
}

/** Throws unless the user has trusted the certificate, which then waits for that. */
export function checkCertificate(url: string, der: Buffer, isAnnounced: boolean): void {
  const address = addressOf(url);
  const certificate = parseCertificate(der);
  if (!certificate) {
    const text = `${address} sent a certificate that cannot be read; give the server a new one`;
    throw new WotError('invalid-output', text, { unsent: true });
  }
  const pins = readPins();
  if (accepts(pins, address, certificate)) return void waiting.delete(address);
  addWaiting({ address, certificate, isAnnounced });
  const pinned = pins.find((pin) => pin.address === address);
  const [thumbprint, where] = [thumbprintOf(certificate), 'under Certificates in the Things sidebar'];
  const text = pinned
    ? `the certificate of ${address} has CHANGED: its SHA-256 thumbprint is ${thumbprint}, and you trusted ` +
      `${thumbprintOf(pinned.certificate)}. Another machine may be posing as the server. If you know that the server ` +
      `has a new certificate, trust it ${where}`
    : `the certificate of ${address} is not trusted yet (SHA-256 thumbprint ${thumbprint}); check and trust it ${where}`;
  throw new WotError('unauthorized', text, { unsent: true, untrustedServer: address });
}

export function listCertificates(): { trusted: ServerPin[]; waiting: WaitingCertificate[] } {
  const trusted = readPins();
  return {
    trusted,
    waiting: [...waiting.values()].filter((each) => !accepts(trusted, each.address, each.certificate)),
  };
}

/** Pins the certificate that waits at `address`, if it is the one with this SHA-256 thumbprint. */
export function trustCertificate(address: string, thumbprint: string): void {
  const pins = readPins();
  const isMeant = (each: ServerPin | WaitingCertificate): boolean =>
    each.address === address && thumbprintOf(each.certificate) === thumbprint;
  if (pins.some(isMeant)) return;
  const offered = waiting.get(address);
  if (!offered || !isMeant(offered)) {
    const text = offered
      ? `${address} has sent another certificate than the one with this thumbprint; look at it again`
      : `no certificate of ${address} waits to be trusted; connect to the server first`;
    throw new WotError('invalid-input', text);
  }
  const pin = { address, certificate: offered.certificate, trustedAt: new Date().toISOString() };
  writePins([...pins.filter((each) => each.address !== address), pin]);
  waiting.delete(address);
  pinChanges.emit();
}

export function forgetCertificate(address: string): void {
  const pins = readPins();
  const kept = pins.filter((pin) => pin.address !== address);
  if (kept.length === pins.length) throw new WotError('invalid-input', `no certificate is trusted for ${address}`);
  writePins(kept);
  pinChanges.emit();
}
