/** A client of the hosted server. */
export interface RemoteEndpoint {
  readonly address: string;
  readonly port: number;
  /** The address of ours that it asked, where the server has several. */
  readonly local?: string | undefined;
}

export function keyOf({ address, port, local = '' }: RemoteEndpoint, detail = ''): string {
  return `${address} ${port} ${local} ${detail}`;
}
