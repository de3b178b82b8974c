// Finds the secrets in an address.
import { soundsSecret, splitLogin } from '../admin/secrets';

/** A secret, with the text that precedes it in an address. */
export interface Secret {
  readonly before: string;
  readonly value: string;
}

const HARMLESS_PARAMETER = /^(format|limit|offset|page|per_page|size|sort\w*|order|type|lang|id|name|version|v)$/i;

/** Letters and digits that no person would choose as a name. */
export function looksRandom(text: string): boolean {
  return (
    /^[\w.~+=%-]{16,}$/.test(text) &&
    /\d/.test(text) &&
    /[a-z]/i.test(text) &&
    !/^[\w-]+(\.[\w-]+)*\.[a-z]{2,6}$/.test(text)
  );
}

function inLogin(address: string): Secret[] {
  const { address: bare, login } = splitLogin(address);
  if (!login) return [];
  const start = /^[\w+.-]+:\/\//.exec(address)?.[0].length ?? 0;
  const [, username = '', password] =
    /^([^:]*)(?::(.*))?@$/s.exec(address.slice(start, start + address.length - bare.length)) ?? [];
  return [password ? { before: `${username}:`, value: password } : { before: '//', value: username }];
}

function inPath(address: string): Secret[] {
  const [, ...segments] = address
    .replace(/^[^/]*\/\//, '')
    .replace(/[?#].*/s, '')
    .split('/');
  return segments.flatMap((value, index) => {
    const previous = segments[index - 1] ?? '';
    // Some bridges take their key after /api/, and a directory has the ids of Things after /things/.
    const isAnnounced = (soundsSecret(previous) || previous === 'api') && !/^(things|v\d+|td|wot)$|\./.test(value);
    const isKey = (isAnnounced && value.length >= 8) || (looksRandom(value) && previous !== 'things');
    return isKey ? { before: `${previous}/`, value } : [];
  });
}

/** The values of the query parameters in any text, such as a TD's, whose names `mayBeKey`. */
export function keysInQueries(text: string, mayBeKey: (name: string) => boolean): Secret[] {
  return [...text.matchAll(/[?&]([^=&#?\s"]{1,100})=([^&#\s"]+)/g)].flatMap(([, name = '', value = '']) =>
    mayBeKey(name) ? { before: `${name}=`, value } : [],
  );
}

export function secretsInAddress(typed: string): Secret[] {
  const address = splitLogin(typed).address.trim();
  const bareKey = /\?([^=&#]{8,})(?:[&#]|$)/.exec(address)?.[1];
  return [
    ...inLogin(typed.trim()),
    ...inPath(address),
    ...keysInQueries(address, (name) => !HARMLESS_PARAMETER.test(name)),
    ...(bareKey === undefined ? [] : [{ before: '?', value: bareKey }]),
  ];
}
