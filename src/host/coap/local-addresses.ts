// The addresses at which a server on the unspecified address may be asked.
import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { endianness } from 'node:os';
import { currentInterfaces } from '../../discovery/subnet';

/** Linux takes all of 127.0.0.0/8 and lists only 127.0.0.1. Debian gives the machine's own name 127.0.1.1. */
const LOOPBACK_ALIASES = ['127.0.1.1', ...Array.from({ length: 8 }, (_, index) => `127.0.0.${index + 2}`)];

/** As a socket on `wildcard` spells an IPv4 address. */
export function spelledFor(wildcard: string, ipv4: string): string {
  return isIPv6(wildcard) ? `::ffff:${ipv4}` : ipv4;
}

/** Without a zone, and an IPv4 address as such. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:|%.*/g, '');
}

/** The addresses to bind, each with its scope id, which changes when an interface is replaced. */
export function localAddresses(wildcard: string): Map<string, number> {
  const addresses = new Map(LOOPBACK_ALIASES.map((alias) => [spelledFor(wildcard, alias), 0]));
  for (const { name, addresses: own } of currentInterfaces()) {
    for (const { address, family, scopeid = 0 } of own) {
      const zone = process.platform === 'win32' ? scopeid : name;
      if (family === 'IPv4') addresses.set(spelledFor(wildcard, address), 0);
      else if (isIPv6(wildcard)) addresses.set(scopeid ? `${address}%${zone}` : address, scopeid);
    }
  }
  return addresses;
}

/** The IPv4 address to which a UDP client on this machine is connected, from Linux's table of sockets. */
export function addressAskedBy(clientPort: number, serverPort: number): string | undefined {
  const hex = (port: number): string => port.toString(16).toUpperCase().padStart(4, '0');
  const row = new RegExp(`:${hex(clientPort)} ([0-9A-F]{8}):${hex(serverPort)} `);
  try {
    const [, word] = row.exec(readFileSync('/proc/net/udp', 'latin1')) ?? [];
    const bytes = word === undefined ? undefined : Buffer.from(word, 'hex');
    return (endianness() === 'LE' ? bytes?.reverse() : bytes)?.join('.');
  } catch {
    return undefined;
  }
}
