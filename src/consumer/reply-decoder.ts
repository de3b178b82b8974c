import type { Reply } from '../bindings/binding';
import { type Codec, codecFor } from '../codecs/codecs';
import { essenceOf } from '../codecs/media-type';
import type { DataSchema, Form } from '../td/thing';

const QUOTE = 0x22;
const charsetOf = (contentType: string): string => /;\s*charset=[^;]+/i.exec(contentType)?.[0] ?? '';

/** Decodes the replies to one form. A Thing nearly always declares the same type, so the last choice is kept. */
export class ReplyDecoder {
  /** The type of the last reply, where that is not JSON. */
  contentType: string | undefined;
  private declared: string | undefined;
  private wasQuoted = false;
  private codec: Codec | undefined;

  constructor(
    private readonly form: Form,
    private readonly schema: DataSchema | undefined,
  ) {}

  decode({ body, contentType }: Reply): unknown {
    const isQuoted = body?.[0] === QUOTE && body.at(-1) === QUOTE;
    if (!this.codec || contentType !== this.declared || isQuoted !== this.wasQuoted) {
      const chosen = this.choose(contentType, isQuoted);
      this.wasQuoted = isQuoted;
      this.codec = codecFor(chosen, this.schema);
      this.declared = contentType;
      this.contentType = /json$/.test(essenceOf(chosen)) ? undefined : chosen;
    }
    if (body?.length) return this.codec.decode(body);
    return body && this.schema?.type === 'string' && this.contentType?.startsWith('text/') ? '' : undefined;
  }

  /** The reply's own type wins, unless it is one that small devices put on everything. */
  private choose(declared: string | undefined, isQuoted: boolean): string {
    const expected = this.form.responseContentType ?? this.form.contentType;
    if (!declared) return expected;
    const essence = essenceOf(declared);
    const type = this.schema?.type;
    const vague =
      essence === 'text/html' ||
      (essence === 'text/plain' && (type !== 'string' || isQuoted)) ||
      (essence === 'application/octet-stream' && type !== undefined && type !== 'string');
    if (!vague && essence !== essenceOf(expected)) return declared;
    const charset = charsetOf(declared);
    return charset ? expected.replace(charsetOf(expected), '') + charset : expected;
  }
}
