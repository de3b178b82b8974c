import { DataType } from 'node-opcua-client';

const signed = (bits: bigint): [bigint, bigint] => [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
const unsigned = (bits: bigint): [bigint, bigint] => [0n, 2n ** bits - 1n];

/** The least and the greatest value of each integer type. */
export const INTEGER_RANGES: ReadonlyMap<DataType, readonly [bigint, bigint]> = new Map([
  [DataType.SByte, signed(8n)],
  [DataType.Byte, unsigned(8n)],
  [DataType.Int16, signed(16n)],
  [DataType.UInt16, unsigned(16n)],
  [DataType.Int32, signed(32n)],
  [DataType.UInt32, unsigned(32n)],
  [DataType.Int64, signed(64n)],
  [DataType.UInt64, unsigned(64n)],
]);
