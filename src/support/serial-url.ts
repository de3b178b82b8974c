// `modbus+rtu://ttyUSB0/9600/8/E/1/…`: a port, and its baud rate, data bits, parity and stop bits.

const SERIAL_URL = /^modbus\+rtu:\/\/([^?#]+?)(\/\d+\/\d\/[a-z]+\/\d)((?:[/?#].*)?)$/is;

export interface SerialUrl {
  /** Its case is kept, and it may have slashes. */
  readonly port: string;
  /** Such as `/9600/8/E/1`. */
  readonly line: string;
  /** The unit and the address, as in the path and query of a Modbus TCP URL. */
  readonly rest: string;
}

export function splitSerialUrl(url: string): SerialUrl | undefined {
  const [, port, line = '', rest = ''] = SERIAL_URL.exec(url) ?? [];
  return port ? { port: port.replace(/%(2F|3A|40|20|2B)/gi, decodeURIComponent), line, rest } : undefined;
}

/** With a port such as `/dev/serial/by-id/…` as the URL's host. Any other URL stays as it is. */
export function withPortAsHost(url: string): string {
  const parts = splitSerialUrl(url);
  return parts ? `modbus+rtu://${parts.port.replace(/[/:@ ]/g, encodeURIComponent)}${parts.line}${parts.rest}` : url;
}

/** The path of a `modbus+rtu:` URL, in two. */
export function splitSerialPath(path: string): [line: string, rest: string] {
  const [line = ''] = /^\/\d+\/\d\/[a-z]+\/\d(?=\/|$)/i.exec(path) ?? [];
  return [line, path.slice(line.length)];
}
