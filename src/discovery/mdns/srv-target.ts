// The host of a device whose SRV record names none. node-opcua 2.182 sends "TODO-find how to extract hostname".
import { isIP } from 'node:net';
import { isLoopback, isUnspecified } from '../subnet';
import type { Origin } from './transport';

/** mDNS resolves only names in `.local` (RFC 6762, 3). A loopback address means nothing from another machine. */
export function isUsableTarget(target: string, { link }: Origin): boolean {
  if (isIP(target)) return !isUnspecified(target) && (link.loopback || !isLoopback(target));
  return /^[\p{L}\p{N}_.-]+\.local$/u.test(target) && target !== 'localhost.local';
}

/** Linux sends multicast from 0.0.0.0 where loopback is all there is. */
export function senderOf({ sender }: Origin): string {
  return sender.address === '0.0.0.0' ? '127.0.0.1' : sender.address;
}
