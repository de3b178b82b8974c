import { WotError } from '../../../errors';

/** The HTTP server on which Things call back. It belongs to whoever runs the core. */
export interface CallbackSite {
  /** The URL under which a Thing that sees this machine as `localAddress` reaches the server. Ends in a slash. */
  rootFor(localAddress: string): string;
}

let site: CallbackSite | undefined;

export function setCallbackSite(next: CallbackSite | undefined): void {
  site = next;
}

export function callbackSite(): CallbackSite {
  if (site) return site;
  throw new WotError('unsupported', 'a webhook needs an HTTP server to be called on, and there is none');
}
