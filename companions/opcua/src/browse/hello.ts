// The first message of a connection (OPC 10000-6, 7.1.2). The Add box asks every address, which must not load the library.
import type { DeviceContext } from '@thingwire/node-red-wot';

const BUFFER_SIZE = 65_535;

function helloTo(url: string): Buffer {
  const endpoint = Buffer.from(url);
  const header = Buffer.alloc(32);
  header.write('HELF');
  header.writeUInt32LE(header.length + endpoint.length, 4);
  header.writeUInt32LE(BUFFER_SIZE, 12);
  header.writeUInt32LE(BUFFER_SIZE, 16);
  header.writeUInt32LE(endpoint.length, 28);
  return Buffer.concat([header, endpoint]);
}

/** An Error message also shows a server. */
export function answersHello(context: DeviceContext, signal: AbortSignal): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let start = '';
    const onData = (chunk: Buffer): void => {
      start += chunk.toString('latin1', 0, 4);
      if (start.length >= 4) resolve(/^(ACK|ERR)F/.test(start));
    };
    context
      .openSocket(onData, signal, reject)
      .then((socket) => socket.send(helloTo(context.url)))
      .catch(reject);
  });
}
