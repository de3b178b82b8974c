// RFC 3986 references. `URL` will not do: it escapes template braces and rejects IPv6 zones.

export interface Reference {
  /** Lower case, without the colon. */
  scheme: string | undefined;
  authority: string | undefined;
  path: string;
  /** With the leading `?` or `#`, or empty. A `{?…}` or `{#…}` template starts them too. */
  query: string;
  fragment: string;
}

const PARTS = /^([a-z][a-z\d+.-]*:)?(\/\/[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?$/is;

/** Blanks each template expression, keeping its length and the delimiter that it expands to. */
function maskTemplates(reference: string): string {
  return reference.replace(/\{([/?#]?)[^{}]*\}/g, (all, delimiter: string) => delimiter.padEnd(all.length, '_'));
}

export function splitReference(reference: string): Reference {
  let offset = 0;
  const [scheme, authority, path = '', query = '', fragment = ''] = (PARTS.exec(maskTemplates(reference)) ?? [])
    .slice(1)
    .map((masked: string | undefined) => masked && reference.slice(offset, (offset += masked.length)));
  return { scheme: scheme?.slice(0, -1).toLowerCase(), authority: authority?.slice(2), path, query, fragment };
}

export function joinReference({ scheme, authority, path, query, fragment }: Reference): string {
  return [scheme && `${scheme}:`, authority === undefined ? '' : `//${authority}`, path, query, fragment].join('');
}

export function isAbsolutePath(path: string): boolean {
  return path.startsWith('/') || path.startsWith('{/');
}

function removeDotSegments(path: string): string {
  if (!path.startsWith('/') || !path.includes('/.')) return path;
  const kept: string[] = [];
  const segments = path.slice(1).split('/');
  for (const [index, segment] of segments.entries()) {
    if (segment === '..') kept.pop();
    if (segment !== '.' && segment !== '..') kept.push(segment);
    else if (index === segments.length - 1) kept.push('');
  }
  return `/${kept.join('/')}`;
}

/** Section 5.2 of the RFC. */
export function resolveReference(reference: Reference, base: Reference | undefined): Reference {
  // In an MQTT topic, dots are just characters.
  if (reference.scheme?.startsWith('mqtt')) return reference;
  if (reference.scheme) return { ...reference, path: removeDotSegments(reference.path) };
  if (!base) return reference;
  if (reference.authority !== undefined) return resolveReference({ ...reference, scheme: base.scheme }, undefined);
  if (!reference.path) return { ...base, query: reference.query || base.query, fragment: reference.fragment };
  const folder = isAbsolutePath(reference.path) ? '' : base.path.slice(0, base.path.lastIndexOf('/') + 1) || '/';
  const path = removeDotSegments(folder + reference.path);
  return { ...reference, scheme: base.scheme, authority: base.authority, path };
}

export function withoutUserinfo(reference: Reference): Reference {
  const { authority } = reference;
  if (!authority?.includes('@')) return reference;
  return { ...reference, authority: authority.slice(authority.lastIndexOf('@') + 1) };
}

/** Resolves a URL or URI template against a base. Without a base, a relative one stays relative. */
export function resolveUrl(reference: string, base: string | undefined): string {
  return joinReference(resolveReference(splitReference(reference), base ? splitReference(base) : undefined));
}
