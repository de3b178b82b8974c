import { fromFieldValue } from '../../support/http-syntax';

/** By lower-case name. Each character of a value stands for a byte. */
export type ResponseHeaders = Readonly<Record<string, string | string[] | undefined>>;

/** The status and headers of a reply. */
export class ResponseHead {
  /** Where the reply came from, if redirects led elsewhere. */
  url: string | undefined;
  /** The reply is from the address that a command redirected to; the command itself was carried out. */
  afterCommand = false;

  constructor(
    readonly status: number,
    private readonly headers: ResponseHeaders,
  ) {}

  /** The first value of a header, decoded as UTF-8. */
  first(name: string): string | undefined {
    const values = this.headers[name];
    const value = typeof values === 'string' ? values : values?.[0];
    return value && fromFieldValue(value).trimEnd();
  }

  /** All values of a header that is a list, joined by commas and not decoded. */
  list(name: string): string | undefined {
    const values = this.headers[name];
    return typeof values === 'string' ? values : values?.join(', ');
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }
}
