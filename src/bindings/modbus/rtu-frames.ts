// RTU frames: the unit, the PDU and a CRC (Modbus over Serial Line, 2.5.1). They are told apart by what they hold, since
// the pauses between them do not survive a USB adapter or a gateway.
import type { ModbusRequest } from './connection';
import { READ_DEVICE_IDENTIFICATION } from './functions';

type Addressed = Pick<ModbusRequest, 'unit' | 'pdu'>;

const EXCEPTION_FLAG = 0x80;
const LAST_BIT_READ = 2;
const LAST_READ = 4;
/** The length of a write's receipt, which repeats the start of the request. */
const RECEIPT = 5;

function crcOf(bytes: Buffer): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xa001 : crc >>> 1;
  }
  return crc;
}

export function frameOf({ unit, pdu }: Addressed): Buffer {
  const frame = Buffer.concat([Buffer.of(unit), pdu, Buffer.alloc(2)]);
  frame.writeUInt16LE(crcOf(frame.subarray(0, -2)), frame.length - 2);
  return frame;
}

/** The length of the PDU that starts so, if it can answer the request and enough of it is there to tell. */
function lengthOf(start: Buffer, request: Buffer): number | undefined {
  const [code = 0] = request;
  if (start[0] === (code | EXCEPTION_FLAG)) return 2;
  if (start[0] !== code) return undefined;
  if (code <= LAST_READ) return start[1] === undefined ? undefined : 2 + start[1];
  if (code !== READ_DEVICE_IDENTIFICATION)
    return start.subarray(0, 3).equals(request.subarray(0, 3)) ? RECEIPT : undefined;
  let length = 7;
  for (let left = start[6] ?? 0; left > 0; left--) length += 2 + (start[length + 1] ?? 0);
  return length;
}

/** The PDU of the first reply to this request, and where its frame ends. Noise and an echo before it are passed over. */
export function findReply(bytes: Buffer, { unit, pdu }: Addressed): { pdu: Buffer; end: number } | undefined {
  for (let at = bytes.indexOf(unit); at >= 0; at = bytes.indexOf(unit, at + 1)) {
    const length = lengthOf(bytes.subarray(at + 1), pdu) ?? Infinity;
    const end = at + 1 + length + 2;
    if (end > bytes.length || crcOf(bytes.subarray(at, end)) !== 0) continue;
    const reply = bytes.subarray(at + 1, end - 2);
    // The echo of a read at 0x03xx has the form of a reply.
    if (pdu[0]! > LAST_READ || !reply.equals(pdu)) return { pdu: reply, end };
  }
  return undefined;
}

/** Whether a reply has the function, and the size or the receipt, that a request asks for. Both are PDUs. */
export function canAnswer(reply: Buffer, request: Buffer): boolean {
  const [code = 0] = request;
  if (reply[0] !== code) return reply[0] === (code | EXCEPTION_FLAG);
  if (code === READ_DEVICE_IDENTIFICATION) return true;
  if (code > LAST_READ) return reply.equals(request.subarray(0, RECEIPT));
  const quantity = request.readUInt16BE(3);
  return reply[1] === (code <= LAST_BIT_READ ? Math.ceil(quantity / 8) : quantity * 2);
}
