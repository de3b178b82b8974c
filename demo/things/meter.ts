// An electricity meter that speaks Modbus TCP and, like a real one, has no TD. It has its own registers, and SunSpec's.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';

/** Input registers, counted from 0. Each value is a float in two of them. */
const ADDRESSES = { volts: 0, watts: 2, kilowattHours: 4 };
const REGISTERS = 6;

/** Holding registers: the marker, the common block, the meter model 211, and the end. */
const SUNSPEC = { start: 40_000, registers: 198, volts: 82, watts: 98, wattHours: 138 };

/** Transaction, protocol and length, two bytes each. The length counts the unit id and the request that follow. */
const PREFIX = 6;
const [READ_HOLDING_REGISTERS, READ_INPUT_REGISTERS] = [3, 4];
const EXCEPTION_FLAG = 0x80;
const [ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE] = [1, 2, 3];

export interface Meter {
  /** Moves the simulation on by one second. */
  readonly tick: () => void;
  stop(): Promise<void>;
}

/** By the function that reads them. */
type RegisterTables = ReadonlyMap<number, { readonly first: number; readonly data: Buffer }>;

/** Every point is "not implemented" until it is written. */
function sunSpecRegisters(): Buffer {
  const data = Buffer.alloc(SUNSPEC.registers * 2, 0xff);
  const text = (value: string, register: number): number => data.write(value.padEnd(32, '\0'), register * 2);
  const header = (id: number, length: number, register: number): number =>
    data.writeUInt32BE(id * 0x10000 + length, register * 2);
  data.write('SunS');
  header(1, 66, 2);
  text('Thingwire', 4);
  text('Demo Meter', 20);
  text('0001', 52);
  header(211, 124, 70);
  header(0xffff, 0, 196);
  return data;
}

function responseTo(request: Buffer, tables: RegisterTables): Buffer {
  const code = request[0] ?? 0;
  const exception = (reason: number): Buffer => Buffer.of(code | EXCEPTION_FLAG, reason);
  const table = tables.get(code);
  if (!table) return exception(ILLEGAL_FUNCTION);
  if (request.length !== 5) return exception(ILLEGAL_VALUE);
  const [start, quantity] = [request.readUInt16BE(1) - table.first, request.readUInt16BE(3)];
  if (start < 0 || (start + quantity) * 2 > table.data.length) return exception(ILLEGAL_ADDRESS);
  return Buffer.concat([Buffer.of(code, quantity * 2), table.data.subarray(start * 2, (start + quantity) * 2)]);
}

function serve(socket: Socket, tables: RegisterTables): void {
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= PREFIX && unread.length >= PREFIX + unread.readUInt16BE(4)) {
      const frame = unread.subarray(0, PREFIX + unread.readUInt16BE(4));
      unread = unread.subarray(frame.length);
      const response = responseTo(frame.subarray(PREFIX + 1), tables);
      const lengthAndUnit = Buffer.of(0, response.length + 1, frame[PREFIX] ?? 0);
      socket.write(Buffer.concat([frame.subarray(0, 4), lengthAndUnit, response]));
    }
  });
}

export async function startMeter(host: string, port: number): Promise<Meter> {
  const registers = Buffer.alloc(REGISTERS * 2);
  const sunSpec = sunSpecRegisters();
  const tables = new Map([
    [READ_INPUT_REGISTERS, { first: 0, data: registers }],
    [READ_HOLDING_REGISTERS, { first: SUNSPEC.start, data: sunSpec }],
  ]);
  let [seconds, kilowattHours] = [0, 1234];
  const tick = (): void => {
    const swing = Math.sin(seconds++ / 5);
    const watts = Math.round(800 + 300 * swing);
    kilowattHours += watts / 3_600_000;
    const volts = Math.round(230 - 2 * swing);
    registers.writeFloatBE(volts, ADDRESSES.volts * 2);
    registers.writeFloatBE(watts, ADDRESSES.watts * 2);
    registers.writeFloatBE(kilowattHours, ADDRESSES.kilowattHours * 2);
    sunSpec.writeFloatBE(volts, SUNSPEC.volts * 2);
    sunSpec.writeFloatBE(watts, SUNSPEC.watts * 2);
    sunSpec.writeFloatBE(Math.round(kilowattHours * 1000), SUNSPEC.wattHours * 2);
  };
  tick();

  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
    serve(socket, tables);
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
