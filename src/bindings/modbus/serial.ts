// The serial port that a `modbus+rtu:` URL names, which a companion package opens.
import { integrations } from '../../api/registry';
import type { SerialSettings } from '../../api/serial';
import { toWotError, WotError } from '../../errors';
import type { Network } from '../../net/network';
import { splitSerialUrl } from '../../support/serial-url';
import { badForm } from './location';
import type { RtuTransport } from './rtu-connection';

const PARITIES = { N: 'none', E: 'even', O: 'odd' } as const;

/** Throws unless the user has asked for this Thing to use a port. */
export function serialSettingsOf(url: string, { opensSerialPorts }: Network): SerialSettings {
  const { port = '', line = '' } = splitSerialUrl(url) ?? {};
  const [, baudRate, dataBits, parity = '', stopBits] =
    /^\/([1-9]\d{1,6})\/([78])\/([NEO])[a-z]*\/([12])$/i.exec(line) ?? [];
  if (!baudRate) throw badForm('write a serial address as modbus+rtu://ttyUSB0/9600/8/E/1/unit/address');
  if (!opensSerialPorts) {
    const advice = `to allow that, enter modbus+rtu://${encodeURIComponent(port)}${line} as the Base in the Thing's dialog`;
    throw new WotError('unsupported', `a TD that came from elsewhere may not open a serial port; ${advice}`, {
      unsent: true,
    });
  }
  return {
    path: /^(\/|COM\d+$)/i.test(port) ? port : `/dev/${port.replace(/^dev\//, '')}`,
    baudRate: Number(baudRate),
    dataBits: Number(dataBits) as 7 | 8,
    parity: PARITIES[parity.toUpperCase() as 'N'],
    stopBits: Number(stopBits) as 1 | 2,
  };
}

/** The ms for one character, with its start bit. */
export function byteTimeOf({ baudRate, dataBits, parity, stopBits }: SerialSettings): number {
  return (1000 * (1 + dataBits + Number(parity !== 'none') + stopBits)) / baudRate;
}

export async function openSerialPort(settings: SerialSettings): Promise<RtuTransport> {
  const { path } = settings;
  try {
    const stream = await integrations()
      .find((each) => each.openSerialPort)
      ?.openSerialPort?.(settings);
    if (!stream) throw new Error('no installed package opens serial ports');
    return {
      stream,
      scheme: 'modbus+rtu',
      name: path,
      byteTime: byteTimeOf(settings),
      explain: () => new WotError('unreachable', `${path} was closed or unplugged`),
      reset: () => stream.destroy(),
    };
  } catch (error) {
    throw new WotError('unreachable', `${path} cannot be opened: ${toWotError(error, 'unreachable').message}`, {
      unsent: true,
    });
  }
}
