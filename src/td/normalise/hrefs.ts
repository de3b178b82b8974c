import { tryParseAddress } from '../../support/address';
import { asText, type JsonObject } from '../../support/json';
import { splitSerialPath, withPortAsHost } from '../../support/serial-url';
import {
  isAbsolutePath,
  joinReference,
  resolveReference,
  splitReference,
  withoutUserinfo,
  type Reference,
} from '../../support/url-reference';
import type { Path } from '../layout';
import type { Findings } from './findings';
import { nodeHrefOf } from './opcua';
import { weightOf } from './weight';

const MAX_URL_LENGTH = 8192;
const KNOWN_PROTOCOL = /^(http|coap|mqtt|ws|modbus)s?(\+\w+)*$/;

interface ResolvedHref {
  readonly href: string;
  readonly scheme: string;
  readonly problem: string | undefined;
}

function protocolOf({ scheme = '' }: Reference): string {
  return KNOWN_PROTOCOL.exec(scheme)?.[1] ?? scheme;
}

function hasHost(reference: Reference): boolean {
  const { scheme, authority } = reference;
  return Boolean(scheme && authority && (authority.includes('{') || tryParseAddress(`${scheme}://${authority}`)));
}

/** Only a place on the network serves as a base: never the file that a TD was read from. */
function asBase(reference: Reference | undefined): Reference | undefined {
  return reference?.scheme && reference.authority && reference.scheme !== 'file' ? reference : undefined;
}

function parse(text: string | undefined): Reference | undefined {
  const trimmed = text?.trim();
  return trimmed && trimmed.length <= MAX_URL_LENGTH ? splitReference(withPortAsHost(trimmed)) : undefined;
}

function asFolder(base: Reference): Reference {
  return base.path.endsWith('/') ? base : { ...base, path: `${base.path}/` };
}

/** The settings of a serial line, if it has any, and the unit and address. */
function splitModbusPath({ scheme, path }: Reference): [line: string, rest: string] {
  return scheme === 'modbus+rtu' ? splitSerialPath(path) : ['', path];
}

/** One register map serves over TCP, through a gateway and on a serial port, so the user's base chooses which. */
function onModbusLine(reference: Reference, override: Reference): Reference {
  const { authority } = override;
  const { scheme } = `${reference.scheme} ${override.scheme}`.includes('rtu') ? override : reference;
  const [[ownLine, rest], [line]] = [splitModbusPath(reference), splitModbusPath(override)];
  return { ...reference, scheme, authority, path: (scheme === 'modbus+rtu' ? line || ownLine : '') + rest };
}

/** UA-EdgeTranslator ends a Modbus base with the unit and no slash. By RFC 3986 the address would replace the unit. */
function isAddressInUnit({ path, query }: Reference, base: Reference, terms: JsonObject): boolean {
  const hasOtherAddress = terms['modv:address'] !== undefined || /\b(address|offset)=/.test(query);
  return (
    protocolOf(base) === 'modbus' &&
    /^\/[^/]+$/.test(splitModbusPath(base)[1]) &&
    /^(\.\/)?[^/]+$/.test(path) &&
    !hasOtherAddress
  );
}

/** Makes the hrefs of one TD absolute. */
export class Hrefs {
  /** The base that the TD or the user gives, as opposed to the URL that the TD came from. */
  readonly givenBase: Reference | undefined;
  private readonly base: Reference | undefined;
  private readonly override: Reference | undefined;
  private readonly overrideProblem: string | undefined;
  private warnedOfBase = false;

  constructor(
    document: JsonObject,
    options: { url?: string | undefined; base?: string | undefined },
    private readonly findings: Findings,
    private readonly countExpansion: (nodes: number) => void,
  ) {
    const override = parse(options.base);
    if (override && hasHost(override)) this.override = withoutUserinfo(override);
    else if (options.base?.trim()) {
      this.overrideProblem = "the Thing's base is not a URL; write it like http://192.168.1.20:8080/";
    }
    const url = asBase(parse(options.url));
    const own = parse(asText(document.base));
    const ownBase = own && asBase(resolveReference(own, url ?? this.override));
    this.givenBase = ownBase ?? this.override;
    // A WebThing gives its own address in `href`.
    const home = parse(asText(document.href));
    const homeBase = home && asBase(resolveReference(asFolder(home), url));
    this.base = this.givenBase ?? homeBase ?? url;
    if (own?.authority?.includes('@')) this.warnOfUserinfo(['base']);
  }

  /** In a TD 2.0, the form's `terms` may hold a base of its own. */
  ofForm(href: string, path: Path, terms: JsonObject = {}): ResolvedHref {
    const formBase = asText(terms.base);
    if (href.length > MAX_URL_LENGTH) return { href: '', scheme: '', problem: 'the href is too long for a URL' };
    const reference = splitReference(
      this.base?.scheme === 'opc.tcp' ? nodeHrefOf(href.trim()) : withPortAsHost(href.trim()),
    );
    if (reference.authority?.includes('@')) this.warnOfUserinfo(path);
    const given = this.baseFor(reference, formBase);
    const base = given && isAddressInUnit(reference, given, terms) ? asFolder(given) : given;
    const resolved = this.redirect(withoutUserinfo(resolveReference(reference, base)));
    this.countExpansion(weightOf(resolved));
    if (formBase === undefined) this.warnOfDroppedPath(reference, resolved, path);
    const problem = this.overrideProblem ?? problemOf(resolved);
    // What follows `//` in a broken URL may be a password with a slash in it.
    const shown = problem && resolved.authority?.includes(':') && !hasHost(resolved) ? '' : joinReference(resolved);
    return { href: shown, scheme: resolved.scheme ?? '', problem };
  }

  /** For what is no form: an absolute one stays where it points, and a relative one goes with the forms. */
  ofLink(href: string): string {
    const reference = splitReference(href.trim());
    const resolved = withoutUserinfo(resolveReference(reference, this.base));
    this.countExpansion(weightOf(resolved));
    return joinReference(reference.scheme ? resolved : this.redirect(resolved));
  }

  private baseFor(reference: Reference, formBase: string | undefined): Reference | undefined {
    const own = parse(formBase);
    if (!own) return this.base;
    const base = asBase(resolveReference(own, this.base));
    // The draft's examples append to such a base whether or not it ends in a slash.
    return base && reference.path ? asFolder(base) : base;
  }

  /** Applies the user's `base`. */
  private redirect(reference: Reference): Reference {
    const { override } = this;
    if (!override || protocolOf(override) !== protocolOf(reference)) return reference;
    if (protocolOf(override) === 'modbus') return onModbusLine(reference, override);
    const scheme = protocolOf(override) === 'http' ? override.scheme : reference.scheme;
    return { ...reference, scheme, authority: override.authority };
  }

  private warnOfUserinfo(path: Path): void {
    this.findings.warn(
      path,
      "the user name and password in this URL are ignored; enter them in the Thing's credentials",
    );
  }

  private warnOfDroppedPath(reference: Reference, resolved: Reference, path: Path): void {
    const basePath = this.givenBase?.path.replace(/\/$/, '');
    if (this.warnedOfBase || !basePath || reference.scheme || reference.authority !== undefined) return;
    if (reference.path.startsWith('..') || `${resolved.path}/`.startsWith(`${basePath}/`)) return;
    this.warnedOfBase = true;
    const url = joinReference({ ...resolved, query: '', fragment: '' });
    const cause = isAbsolutePath(reference.path)
      ? 'the path of the base is dropped, since the href starts with a slash'
      : 'the last part of the path of the base is dropped, since the base does not end in a slash';
    this.findings.warn(
      path,
      `${cause}: this form leads to ${url}. To keep the path, end the base with a slash and start each href without one`,
    );
  }
}

function problemOf(resolved: Reference): string | undefined {
  if (!resolved.scheme) return "the href is relative and the TD has no base; set the Thing's base to the device's URL";
  if (/\{\{[^{}]+\}\}/.test(joinReference(resolved)))
    return 'the href holds a {{placeholder}} that was never filled in';
  if (KNOWN_PROTOCOL.test(resolved.scheme) && !hasHost(resolved)) return 'the href has no valid host and port';
  return undefined;
}
