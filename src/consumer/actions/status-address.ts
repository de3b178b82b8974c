// Where an answer says that an invocation's status is.
import { asText, getMember } from '../../support/json';
import { valueAt } from '../../support/json-pointer';
import { matchTemplate } from '../../support/uri-template';
import { resolveUrl } from '../../support/url-reference';
import type { Action } from '../../td/thing';
import type { Answer } from '../plan';

const HAL_RELATIONS = ['status', 'monitor', 'self'];

/** The address in a body: its `href`, a HAL link, or the body itself. */
export function addressIn(payload: unknown): string | undefined {
  if (typeof payload === 'string') return /^(\/|\w+:\/\/)/.test(payload) ? payload : undefined;
  const links = HAL_RELATIONS.map((rel) => asText(valueAt(payload, ['_links', rel, 'href'])));
  return asText(getMember(payload, 'href')) ?? links.find(Boolean);
}

export function statusAddress(action: Action, { via, reply }: Answer, payload: unknown): string | undefined {
  const stated = reply.location ?? addressIn(payload);
  if (stated === undefined) return undefined;
  const asked = reply.url ?? via.form.href;
  const url = resolveUrl(stated, asked);
  return [url, ...fromFoldersAbove(url, asked)].find((reading) => belongsTo(action, reading)) ?? url;
}

/** A relative address counts from the request's URL, but Things also write it as in their TD, from its `base`. */
function fromFoldersAbove(url: string, asked: string): string[] {
  const folder = resolveUrl('./', asked);
  if (!url.startsWith(folder)) return [];
  const depth = folder.split('/').length - 'scheme://host/'.split('/').length;
  return Array.from({ length: depth }, (_, up) => resolveUrl('../'.repeat(up + 1), folder) + url.slice(folder.length));
}

function belongsTo({ forms }: Action, url: string): boolean {
  return forms.some(({ href }) => url.startsWith(`${href}/`) || matchTemplate(href, url)?.size);
}
