// Makes texts and payloads fit for a log: without secrets, short, and on one line.
import { isUtf8 } from 'node:buffer';
import { unescape } from 'node:querystring';
import { formsOf } from '../../../src/security/needs';
import { Redactor } from '../../../src/security/redactor';
import { copyOf } from '../../../src/support/copy';
import { isObject, type JsonObject } from '../../../src/support/json';
import type { Thing } from '../../../src/td/thing';
import { keysInAddress, MASK, maskAddress, maskByPlace, maskKeys } from './masking';
import { SecretNames } from './secret-names';
import { replaceTdSecrets } from './td-secrets';

const TEXT_SHOWN = 600;
const PAYLOAD_SHOWN = 400;
const BYTES_SHOWN = 64;
/** Only the start of a long text is searched for secrets. */
const SEARCHED = 8_192;
/** Masking a shorter value wherever it occurs would ruin the trace, as a keypad's `key` of 1 would. */
const SHORTEST_CONCEALED = 4;
/** Each costs a search of every line. Further ones are still masked where they occur in an address. */
const MOST_KEYS = 200;
const BINARY = /[^\P{Cc}\t\n\r]/u;
/** Control characters, line and paragraph separators, and the marks that change the direction of writing. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** Undoes one level of JSON, percent and XML escapes. */
const DECODERS: readonly ((text: string) => string)[] = [
  (text) =>
    text.replace(/\\(?:u([\da-f]{4})|(["\\/]))/gi, (_, hex: string, mark?: string) => mark ?? characterOf(hex, 16)),
  (text) => text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString()),
  (text) =>
    text.replace(/&(?:#(\d{1,5})|#x([\da-f]{1,4})|(\w+));/gi, (whole, decimal?: string, hex?: string, name = '') =>
      decimal ? characterOf(decimal, 10) : hex ? characterOf(hex, 16) : (ENTITIES[name as string] ?? whole),
    ),
];

function characterOf(digits: string, radix: number): string {
  return String.fromCharCode(parseInt(digits, radix));
}

export function printable(text: string): string {
  const escape = (mark: string): string =>
    mark < ' ' ? JSON.stringify(mark).slice(1, -1) : `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(UNPRINTABLE, escape);
}

/** What may be shown of the traffic of one Thing or source. */
export class Redaction {
  readonly names: SecretNames;
  /** Keys that were written into the TD or an address. */
  private readonly keys: Redactor;

  constructor(
    private readonly redactGiven: (text: string) => string,
    readonly thing: Thing | undefined,
    addresses: readonly string[],
    givenKeys: readonly string[] = [],
  ) {
    this.names = new SecretNames(thing);
    const hrefs = thing ? [thing.url ?? '', ...formsOf(thing).map(({ href }) => href)] : [];
    const inAddresses = [...new Set([...addresses, ...hrefs])]
      .flatMap((address) => keysInAddress(address.slice(0, SEARCHED)))
      .map(({ value }) => value);
    const keys = new Set([...givenKeys, ...inAddresses, ...inAddresses.map((key) => unescape(key))]);
    // Of `Bearer x`, the token may be echoed alone.
    replaceTdSecrets(thing?.document, (secret) => (keys.add(secret.replace(/^(Bearer|Basic) /i, '')), secret));
    this.keys = new Redactor([...keys].filter(({ length }) => length >= SHORTEST_CONCEALED).slice(0, MOST_KEYS));
  }

  /** A sentence of ours, which may quote a device. */
  text(text: string, shown = TEXT_SHOWN): string {
    return this.excerpt(text, shown, false);
  }

  /** Bytes or a value, with its size where not all of it is shown. */
  payload(payload: unknown, affordance: string | undefined): string {
    if (affordance !== undefined && this.names.isSecret(affordance)) return MASK;
    if (!Buffer.isBuffer(payload)) return this.excerpt(this.jsonOf(payload), PAYLOAD_SHOWN, true);
    const start = payload.subarray(0, 4 * SEARCHED);
    const text = start.toString();
    // A long text may have been cut inside a character.
    const isText = start.length < payload.length ? !text.slice(0, -1).includes('\ufffd') : isUtf8(payload);
    const shown = isText && !BINARY.test(text) ? this.excerpt(text, PAYLOAD_SHOWN, true) : this.hexOf(payload);
    return shown.endsWith('…') ? `${shown} (${payload.length} bytes)` : shown;
  }

  /** A copy of a TD without secrets. Any of its texts may be an address, also a relative one. */
  td(document: JsonObject): unknown {
    const mask = (text: string): string => {
      if (text.length > SEARCHED) return `(${text.length} characters)`;
      return this.whole(/[/?]/.test(text) && !/\s/.test(text) ? maskAddress(text) : text);
    };
    return copyOf(
      replaceTdSecrets(document, () => MASK),
      mask,
    );
  }

  /** The texts and numbers in a value that are secrets. `name` is that of the value itself. */
  secretsIn(value: unknown, name: string | undefined): string[] {
    const isSecret = name !== undefined && this.names.isSecret(name);
    if (Array.isArray(value)) return value.flatMap((item) => this.secretsIn(item, name));
    if (isObject(value))
      return Object.entries(value).flatMap(([key, item]) => this.secretsIn(item, isSecret ? name : key));
    const text = isSecret && (typeof value === 'string' || typeof value === 'number') ? String(value) : '';
    return text.length >= SHORTEST_CONCEALED && text.length <= SEARCHED ? [text] : [];
  }

  private excerpt(text: string, shown: number, isPayload: boolean): string {
    const isSecret = (name: string): boolean => this.names.isSecret(name);
    const masked = maskByPlace(this.maskKnown(text.slice(0, SEARCHED)), isSecret, isPayload);
    // The end of what was searched may be the start of a secret.
    const safe = printable(text.length > SEARCHED ? masked.slice(0, -SEARCHED / 2) : masked);
    const excerpt = safe.length > shown || text.length > SEARCHED ? `${safe.slice(0, shown)}…` : safe;
    // A slice of a string keeps all of it in memory.
    return Buffer.from(excerpt).toString();
  }

  private whole(text: string): string {
    return maskKeys(this.maskKnown(text));
  }

  private redact(text: string): string {
    return this.keys.redact(this.redactGiven(text));
  }

  private holdsSecret(text: string): boolean {
    return this.redact(text) !== text;
  }

  /** A device may echo a secret with escapes of its own choice, or inside a longer text in base64 or hex. */
  private maskKnown(text: string): string {
    let masked = this.redact(text);
    let decoded = masked;
    for (const decode of [...DECODERS, ...DECODERS]) {
      const next = decode(decoded);
      if (next === decoded) continue;
      decoded = this.redact(next);
      if (decoded !== next) masked = decoded;
    }
    return masked.replace(/[\w+/-]{12,}={0,2}/g, (run) => (this.encodesSecret(run) ? MASK : run));
  }

  private encodesSecret(run: string): boolean {
    const decodings = [0, 1, 2, 3].map((skipped) => Buffer.from(run.slice(skipped), 'base64'));
    const hex = /[\da-f]{12,}/i.exec(run)?.[0];
    if (hex) decodings.push(Buffer.from(hex, 'hex'));
    // Random bytes can hold a short secret by chance, but hardly within a longer text.
    return this.holdsSecret(
      decodings.flatMap((bytes) => bytes.toString().match(/[^\p{Cc}\ufffd]{6,}/gu) ?? []).join('\n'),
    );
  }

  private jsonOf(value: unknown): string {
    const hexOf = (bytes: Buffer): string => this.hexOf(bytes);
    function replace(this: Record<string, unknown>, key: string, item: unknown): unknown {
      const original = this[key];
      if (Buffer.isBuffer(original)) return hexOf(original);
      return typeof item === 'bigint' || (typeof item === 'number' && !Number.isFinite(item)) ? String(item) : item;
    }
    try {
      return JSON.stringify(value, replace) ?? '';
    } catch {
      return '(a value that is circular or too deep)';
    }
  }

  /** A secret cannot be cut out of bytes whose format is not known, so they are hidden whole. CBOR has names as text. */
  private hexOf(bytes: Buffer): string {
    const start = bytes.subarray(0, SEARCHED);
    const [text, hex] = [start.toString(), start.toString('hex')];
    const isNamed = this.names.occursIn(text);
    if (
      isNamed ||
      [text, text.replaceAll('\0', '')].some((each) => this.whole(each) !== each) ||
      this.holdsSecret(hex)
    ) {
      return `${MASK} (${bytes.length} bytes)`;
    }
    return `hex ${hex.slice(0, 2 * BYTES_SHOWN)}${bytes.length > BYTES_SHOWN ? '…' : ''}`;
  }
}
