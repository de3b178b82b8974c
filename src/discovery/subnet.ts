// The interface and subnet of a multicast message, which limit the addresses that it may point to.
import { BlockList, isIP } from 'node:net';
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';

/** One network interface of this machine. */
export interface NetworkInterface {
  readonly name: string;
  readonly loopback: boolean;
  readonly addresses: readonly NetworkInterfaceInfo[];
  /** Whether an address, without its zone, is in one of the interface's subnets. */
  contains(address: string): boolean;
}

function subnets(cidrs: readonly (string | null)[]): (address: string) => boolean {
  const list = new BlockList();
  for (const cidr of cidrs) {
    const [network, length] = cidr?.split('/') ?? [];
    if (network && Number(length) > 0) list.addSubnet(network, Number(length), familyOf(network));
  }
  // A BlockList applies its IPv4 rules to IPv4-mapped IPv6 addresses too, however they are spelt.
  return (address) => isIP(address) !== 0 && list.check(address, familyOf(address));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}

export const isLoopback = subnets(['127.0.0.0/8', '::1/128']);
export const isLinkLocal6 = subnets(['fe80::/10']);
/** A connection to the unspecified address reaches this machine's loopback. */
export const isUnspecified = subnets(['0.0.0.0/8', '::/128']);

function linkOf(name: string, addresses: readonly NetworkInterfaceInfo[]): NetworkInterface {
  const loopback = addresses.some(({ internal }) => internal);
  return { name, loopback, addresses, contains: subnets(addresses.map(({ cidr }) => cidr)) };
}

/** The interfaces that are up, or only the one that has this name or address. */
export function currentInterfaces(only?: string): NetworkInterface[] {
  return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) => {
    const pinned =
      only === undefined || only === name ? addresses : addresses.filter(({ address }) => address === only);
    return pinned.length > 0 ? [linkOf(name, pinned)] : [];
  });
}

/** A link-local IPv6 sender names its interface as a zone: by name, or by number on Windows. */
function isZoneOf(link: NetworkInterface, zone: string): boolean {
  return link.name === zone || link.addresses.some(({ scopeid }) => String(scopeid) === zone);
}

/** The interface whose subnet holds the sender of a datagram. Undefined for a sender from beyond a router. */
export function interfaceOfSender(sender: string, links: readonly NetworkInterface[]): NetworkInterface | undefined {
  const [address = '', zone] = sender.split('%');
  if (zone) return links.find((link) => isZoneOf(link, zone));
  // Linux sends multicast from 0.0.0.0 where loopback is all there is. Anywhere else it could be anyone.
  if (address === '0.0.0.0') return currentInterfaces().every(({ loopback }) => loopback) ? links[0] : undefined;
  return links.find((link) => link.contains(address));
}

/**
 * The `Network.permits` for following what `sender` said: the sender's subnet, and in the other IP version the subnets
 * of the same interface. Loopback passes only for a sender on loopback.
 */
export function subnetGuard(
  sender: string,
  link = interfaceOfSender(sender, currentInterfaces()),
): (ip: string) => boolean {
  if (!link) return () => false;
  const bareSender = sender.replace(/%.*/, '');
  if (isLoopback(bareSender) || bareSender === '0.0.0.0') return isLoopback;
  const cidrs = link.addresses
    .filter(({ family, cidr }) => family === 'IPv6' || familyOf(sender) === 'ipv6' || subnets([cidr])(bareSender))
    .map(({ cidr }) => cidr);
  const inSubnet = subnets(cidrs);
  return (ip) => {
    const [address = '', zone] = ip.split('%');
    if (isLoopback(address) || isUnspecified(address) || !inSubnet(address)) return false;
    return !isLinkLocal6(address) || (zone !== undefined && isZoneOf(link, zone));
  };
}
