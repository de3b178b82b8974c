import { limits } from '../../limits';
import { asText, getMember, isObject, toArray, type JsonObject } from '../../support/json';
import type { Path } from '../layout';
import type { SecurityChoices, SecurityScheme } from '../thing';
import { quote, type Findings } from './findings';
import type { Hrefs } from './hrefs';
import { asTexts } from './members';
import { interner } from './sharing';

/** Combos multiply: twenty pairs under one `allOf` make a million choices. */
const MAX_CHOICES = 64;
const MAX_SCHEMES = 16;
const TOO_MANY = `the security combos give more than ${MAX_CHOICES} choices, or more than ${MAX_SCHEMES} schemes at once`;

const KNOWN_SCHEME = /^(nosec|auto|basic|digest|bearer|apikey|psk|oauth2|combo)$/;
const PLACES = ['header', 'query', 'cookie', 'body', 'uri', 'auto'] as const;

const DEFAULTS = new Map<string, Partial<SecurityScheme>>([
  ['basic', { in: 'header' }],
  ['digest', { in: 'header', qop: 'auth' }],
  ['bearer', { in: 'header' }],
  ['apikey', { in: 'query' }],
]);

/** Where a TD does not say, the device is given the credentials that it asks for. */
const UNSTATED: SecurityChoices = [[{ definition: 'auto', scheme: 'auto' }]];

const share = interner<SecurityChoices>();

/** The choices, or as text why there are none. */
type ChoicesOrReason = SecurityChoices | string;

function allOf(parts: readonly ChoicesOrReason[]): ChoicesOrReason {
  let choices: SecurityChoices = [[]];
  for (const part of parts) {
    if (typeof part === 'string') return part;
    if (choices.length * part.length > MAX_CHOICES) return TOO_MANY;
    choices = choices.flatMap((chosen) => part.map((more) => [...new Set([...chosen, ...more])]));
    if (choices.some((chosen) => chosen.length > MAX_SCHEMES)) return TOO_MANY;
  }
  return choices;
}

/** A broken alternative does not invalidate the others. */
function oneOf(parts: readonly ChoicesOrReason[]): ChoicesOrReason {
  const choices = [...new Set([...new Set(parts)].flatMap((part) => (typeof part === 'string' ? [] : part)))];
  if (choices.length > MAX_CHOICES) return TOO_MANY;
  return choices.length > 0 ? choices : (parts[0] ?? 'the combo scheme has neither oneOf nor allOf');
}

function schemeNameOf(source: JsonObject): string | undefined {
  const name = asText(source.scheme)?.replace(/^wotsec:/, '');
  const plain = name?.replace(/[-_\s]/g, '').toLowerCase() ?? '';
  if (plain === 'none') return 'nosec';
  return KNOWN_SCHEME.test(plain) ? plain : name;
}

function flowOf(source: JsonObject): string | undefined {
  const flow = asText(source.flow);
  if (/^client[-_]?credentials$/i.test(flow ?? '')) return 'client';
  return /^authorization[-_]?code$/i.test(flow ?? '') ? 'code' : flow;
}

/** Flattens the security of one TD. */
export class SecurityReader {
  private readonly byName = new Map<string, ChoicesOrReason>();
  private readonly byValue = new Map<unknown, ChoicesOrReason>();
  private readonly open: string[] = [];

  constructor(
    private readonly document: JsonObject,
    private readonly hrefs: Hrefs,
    private readonly findings: Findings,
  ) {}

  /** For a `security` member, or for the Thing's where it is absent or empty. */
  read(security: unknown, path: Path): ChoicesOrReason {
    const isOwn = toArray(security).length > 0;
    const value = isOwn ? security : this.document.security;
    let outcome = this.byValue.get(value);
    if (outcome === undefined) {
      const parts = this.each(value, isOwn ? [...path, 'security'] : ['security']);
      const choices = parts.length > 0 ? allOf(parts) : UNSTATED;
      outcome = typeof choices === 'string' || !isSmall(choices) ? choices : share(choices);
      this.byValue.set(value, outcome);
    }
    return outcome;
  }

  /** Early drafts and the 2.0 draft write schemes in place of their names. */
  private each(entries: unknown, path: Path): ChoicesOrReason[] {
    return toArray(entries).map((entry) =>
      typeof entry === 'string' ? this.named(entry, path) : this.definition(undefined, entry, path),
    );
  }

  private named(name: string, from: Path): ChoicesOrReason {
    const known = this.byName.get(name);
    if (known !== undefined) return known;
    const source = getMember(this.document.securityDefinitions, name);
    if (source === undefined) {
      this.findings.warn(from, `the security scheme ${quote(name)} is not among the securityDefinitions`);
      return /^no_?sec/i.test(name) ? [[{ definition: name, scheme: 'nosec' }]] : UNSTATED;
    }
    const path = ['securityDefinitions', name];
    if (this.open.includes(name))
      return this.findings.error(path, `the security scheme ${quote(name)} includes itself`);
    if (this.open.length >= limits.nesting)
      return this.findings.error(path, 'the security combos are nested too deeply');
    this.open.push(name);
    const outcome = this.definition(name, source, path);
    this.open.pop();
    this.byName.set(name, outcome);
    return outcome;
  }

  private definition(name: string | undefined, source: unknown, path: Path): ChoicesOrReason {
    if (!isObject(source)) return this.findings.error(path, 'a security scheme is not an object');
    const scheme = schemeNameOf(source);
    if (scheme === 'combo' || (!scheme && (source.allOf ?? source.oneOf))) {
      // `allOff` is in a TD of the W3C's plugfests.
      const all = this.each(source.allOf ?? source.allOff, path);
      return all.length > 0 ? allOf(all) : this.withoutGuesses(oneOf(this.each(source.oneOf, path)));
    }
    if (!scheme) return this.findings.error(path, 'a security definition has no "scheme"');
    const definition = name ?? scheme;
    if (KNOWN_SCHEME.test(scheme)) return [[{ definition, scheme, ...DEFAULTS.get(scheme), ...this.members(source) }]];
    // The schemes of OPC 10101, 6.3, and their kin. Their protocol reads them.
    if (scheme.startsWith('uav:')) return [[{ definition, scheme: 'auto', terms: source }]];
    const remedy = 'it is tried as "auto", with the password or token that the Thing asks for';
    const warning = `the security scheme ${quote(scheme)} is not known; ${remedy}`;
    this.findings.warn([...path, 'scheme'], warning);
    // What its other members mean is not known either.
    const { description, proxy } = source;
    return [[{ definition, scheme: 'auto', warning, terms: source, ...this.members({ description, proxy }) }]];
  }

  /** An alternative that the pack knows is better than a guess, and says which credential is missing. */
  private withoutGuesses(outcome: ChoicesOrReason): ChoicesOrReason {
    if (typeof outcome === 'string') return outcome;
    const known = outcome.filter((choice) => !choice.some(({ warning }) => warning !== undefined));
    return known.length > 0 ? known : outcome;
  }

  private members(source: JsonObject): Partial<SecurityScheme> {
    const url = (term: string): string | undefined => {
      const href = asText(source[term] ?? source[`${term}Url`]);
      return href ? this.hrefs.ofLink(href) : undefined;
    };
    const members = {
      description: asText(source.description),
      in: PLACES.find((place) => place === asText(source.in)?.toLowerCase()),
      name: asText(source.name),
      proxy: url('proxy'),
      qop: asText(source.qop),
      identity: asText(source.identity),
      flow: flowOf(source),
      authorization: url('authorization'),
      token: url('token'),
      refresh: url('refresh'),
      scopes: source.scopes === undefined ? undefined : asTexts(source.scopes),
    };
    return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined));
  }
}

/** Sharing spells the choices out, which is only worth it for the usual one scheme with short members. */
function isSmall(choices: SecurityChoices): boolean {
  const schemes = choices.flat();
  const isShort = (value: unknown): boolean => typeof value === 'string' && value.length < 200;
  return schemes.length === 1 && schemes.every((scheme) => Object.values(scheme).every(isShort));
}
