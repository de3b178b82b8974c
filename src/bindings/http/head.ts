/** Compares without making a string. Setting bit 5 lowers a letter, and leaves a hyphen as it is. */
function isNamed(bytes: Buffer, name: string): boolean {
  if (bytes.length !== name.length) return false;
  for (let i = 0; i < name.length; i++) if (((bytes[i] ?? 0) | 0x20) !== name.charCodeAt(i)) return false;
  return true;
}

/** The status and headers of a reply. A header is decoded only when it is asked for. */
export class ResponseHead {
  /** Where the reply came from, if redirects led elsewhere. */
  url: string | undefined;
  /** This is only what a command's redirect pointed to; the command itself was carried out. */
  afterCommand = false;

  constructor(
    readonly status: number,
    private readonly headers: readonly Buffer[],
  ) {}

  /** The first value of a header, by its lower-case name. */
  first(name: string): string | undefined {
    const { headers } = this;
    for (let i = 0; i < headers.length; i += 2) {
      if (isNamed(headers[i] as Buffer, name)) return headers[i + 1]?.toString().trimEnd();
    }
    return undefined;
  }

  /** All values of a header that is a list, joined by commas. Each character stands for a byte. */
  list(name: string): string | undefined {
    const { headers } = this;
    let joined: string | undefined;
    for (let i = 0; i < headers.length; i += 2) {
      if (!isNamed(headers[i] as Buffer, name)) continue;
      const value = headers[i + 1]?.toString('latin1');
      joined = joined === undefined ? value : `${joined}, ${value}`;
    }
    return joined;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }
}
