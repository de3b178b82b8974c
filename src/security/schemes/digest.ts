// HTTP Digest authentication (RFC 7616, and RFC 2069 for servers that offer no qop).
import { createHash, randomBytes } from 'node:crypto';
import type { OutgoingRequest } from '../../net/network';
import { originOf, tryParseAddress } from '../../support/address';
import { type Challenge, parseChallenges } from '../challenge';
import { fieldValueOf, headerFor } from '../placement';
import { missing } from '../refusals';
import type { Scheme, SchemeUse } from '../scheme';

/** Strongest first. */
const HASHES = new Map([
  ['SHA-512-256', 'sha512-256'],
  ['SHA-256', 'sha256'],
  ['MD5', 'md5'],
]);

function algorithmOf({ parameters }: Challenge): string {
  return (parameters.get('algorithm') ?? 'MD5').toUpperCase().replace(/-SESS$/, '');
}

function quote(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** One nonce of a server, and how often it was used. Its texts are bytes, as in a header. */
class Nonce {
  private count = 0;
  private readonly cnonce = randomBytes(16).toString('hex');

  constructor(
    readonly parameters: ReadonlyMap<string, string>,
    private readonly hashName: string,
  ) {}

  answer(request: OutgoingRequest, username: string, password: string, wantedQop: string): string {
    const { parameters, cnonce } = this;
    const [realm = '', nonce = '', algorithm, opaque] = ['realm', 'nonce', 'algorithm', 'opaque'].map((name) =>
      parameters.get(name),
    );
    const offered = (parameters.get('qop') ?? '').toLowerCase().split(/[\s,]+/);
    const qop = [wantedQop, 'auth', 'auth-int'].find((candidate) => offered.includes(candidate));
    const nc = (++this.count).toString(16).padStart(8, '0');
    const session = /-sess$/i.test(algorithm ?? '');
    const hidden = parameters.get('userhash')?.toLowerCase() === 'true';

    const user = this.hash(username, realm, password);
    const a1 = session ? this.hash(user, nonce, cnonce) : user;
    const entity = qop === 'auth-int' ? [this.hash(request.body?.toString('latin1') ?? '')] : [];
    const a2 = this.hash(request.method, request.target, ...entity);
    const response = qop ? this.hash(a1, nonce, nc, cnonce, qop, a2) : this.hash(a1, nonce, a2);
    const fields = [
      `username=${quote(hidden ? this.hash(username, realm) : username)}`,
      `realm=${quote(realm)}, nonce=${quote(nonce)}, uri=${quote(request.target)}`,
      algorithm && `algorithm=${algorithm}`,
      qop && `qop=${qop}, nc=${nc}`,
      (qop || session) && `cnonce="${cnonce}"`,
      `response="${response}"`,
      opaque !== undefined && `opaque=${quote(opaque)}`,
      hidden && 'userhash=true',
    ];
    return `Digest ${fields.filter(Boolean).join(', ')}`;
  }

  isIn(authorization: string | undefined): boolean {
    return authorization?.includes(` nonce=${quote(this.parameters.get('nonce') ?? '')}`) ?? false;
  }

  private hash(...parts: string[]): string {
    return createHash(this.hashName).update(parts.join(':'), 'latin1').digest('hex');
  }
}

/** Answers one server's challenges. Its last nonce is used until it sends another, which saves a round trip. */
export class DigestClient {
  private current: Nonce | undefined;
  /** The nonce of a request's own challenge, for servers that give each request another. */
  private readonly challengeOf = new WeakMap<OutgoingRequest, Nonce>();
  private readonly header: string;
  private readonly username: string;
  private readonly password: string;
  private readonly qop: string;

  constructor({ scheme, secrets }: SchemeUse) {
    this.header = headerFor(scheme);
    this.username = fieldValueOf(secrets.username ?? '');
    this.password = Buffer.from(secrets.password ?? '').toString('latin1');
    this.qop = scheme.qop ?? 'auth';
  }

  readonly authorize = (request: OutgoingRequest): void => {
    const nonce = this.challengeOf.get(request) ?? this.current;
    if (nonce) request.headers[this.header] = nonce.answer(request, this.username, this.password, this.qop);
  };

  readonly challenged = (request: OutgoingRequest, header: string | undefined): Promise<boolean> => {
    const offers = parseChallenges(header).filter(({ scheme }) => scheme === 'digest');
    for (const [algorithm, hashName] of HASHES) {
      const offer = offers.find((candidate) => algorithmOf(candidate) === algorithm);
      if (offer) return Promise.resolve(this.accept(request, new Nonce(offer.parameters, hashName)));
    }
    return Promise.resolve(false);
  };

  /** Shelly's firmware 2.0 counts a nonce that it has forgotten as a failed login, and answers 429 with no challenge. */
  readonly throttled = (request: OutgoingRequest): void => {
    // The device has few nonces to give, so one that it has only just given is kept.
    if (!this.challengeOf.has(request) && this.current?.isIn(request.headers[this.header])) this.current = undefined;
  };

  private accept(request: OutgoingRequest, offered: Nonce): boolean {
    const known = this.current ?? offered;
    const same = ['nonce', 'realm'].every((name) => known.parameters.get(name) === offered.parameters.get(name));
    this.current = same ? known : offered;
    // The answer to a fresh challenge fails for a wrong password only, unless the server says that it went stale.
    const worthTrying = !this.challengeOf.has(request) || offered.parameters.get('stale')?.toLowerCase() === 'true';
    this.challengeOf.set(request, this.current);
    return worthTrying;
  }
}

/** What tells one server's state from another's. */
export function serverKey({ scheme, form }: SchemeUse): string {
  const address = tryParseAddress(scheme.proxy ?? form.href);
  return JSON.stringify([scheme, address ? originOf(address) : form.href]);
}

export const digest: Scheme = {
  fields: () => ['username', 'password'],
  bare: 'password',
  protect(use) {
    if (!use.secrets.username) throw missing(use.scheme, 'a user name with its password');
    const { authorize, challenged, throttled } = use.context.keep(serverKey(use), () => new DigestClient(use));
    return { authorize, challenged, throttled };
  },
};
