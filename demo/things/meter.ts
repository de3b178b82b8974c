// An electricity meter that speaks Modbus TCP and, like a real one, has no TD.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';

/** Input registers, counted from 0. Each value is a float in two of them. */
const ADDRESSES = { volts: 0, watts: 2, kilowattHours: 4 };
const REGISTERS = 6;

/** Transaction, protocol and length, two bytes each. The length counts the unit id and the request that follow. */
const PREFIX = 6;
const READ_INPUT_REGISTERS = 4;
const EXCEPTION_FLAG = 0x80;
const [ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE] = [1, 2, 3];

export interface Meter {
  /** Moves the simulation on by one second. */
  readonly tick: () => void;
  stop(): Promise<void>;
}

function responseTo(request: Buffer, registers: Buffer): Buffer {
  const code = request[0] ?? 0;
  const exception = (reason: number): Buffer => Buffer.of(code | EXCEPTION_FLAG, reason);
  if (code !== READ_INPUT_REGISTERS) return exception(ILLEGAL_FUNCTION);
  if (request.length !== 5) return exception(ILLEGAL_VALUE);
  const [start, quantity] = [request.readUInt16BE(1), request.readUInt16BE(3)];
  if (start + quantity > REGISTERS) return exception(ILLEGAL_ADDRESS);
  return Buffer.concat([Buffer.of(code, quantity * 2), registers.subarray(start * 2, (start + quantity) * 2)]);
}

function serve(socket: Socket, registers: Buffer): void {
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= PREFIX && unread.length >= PREFIX + unread.readUInt16BE(4)) {
      const frame = unread.subarray(0, PREFIX + unread.readUInt16BE(4));
      unread = unread.subarray(frame.length);
      const response = responseTo(frame.subarray(PREFIX + 1), registers);
      const lengthAndUnit = Buffer.of(0, response.length + 1, frame[PREFIX] ?? 0);
      socket.write(Buffer.concat([frame.subarray(0, 4), lengthAndUnit, response]));
    }
  });
}

export async function startMeter(host: string, port: number): Promise<Meter> {
  const registers = Buffer.alloc(REGISTERS * 2);
  let [seconds, kilowattHours] = [0, 1234];
  const tick = (): void => {
    const swing = Math.sin(seconds++ / 5);
    const watts = Math.round(800 + 300 * swing);
    kilowattHours += watts / 3_600_000;
    registers.writeFloatBE(Math.round(230 - 2 * swing), ADDRESSES.volts * 2);
    registers.writeFloatBE(watts, ADDRESSES.watts * 2);
    registers.writeFloatBE(kilowattHours, ADDRESSES.kilowattHours * 2);
  };
  tick();

  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
    serve(socket, registers);
  });
  await once(server.listen(port, host), 'listening');
  return {
    tick,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
