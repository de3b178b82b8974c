// node-dtls-client's own socket cannot see a closed port, repeats no lost flight and throws on a malformed record.
// So its record layer and handshake run over our socket.
import type { dtls } from 'node-dtls-client';
import { CipherSuites } from 'node-dtls-client/build/DTLS/CipherSuites';
import {
  FragmentedHandshake,
  HandshakeMessages,
  HandshakeType,
  ServerKeyExchange,
} from 'node-dtls-client/build/DTLS/Handshake';
import { ClientHandshakeHandler } from 'node-dtls-client/build/DTLS/HandshakeHandler';
import { Alert, AlertDescription, AlertLevel } from 'node-dtls-client/build/TLS/Alert';
import { ContentType } from 'node-dtls-client/build/TLS/ContentType';
import type { Message } from 'node-dtls-client/build/TLS/Message';
import type { Security } from '../../security/security';
import { keyRefused } from '../../net/connection';
import { Records } from './dtls-records';
import { type DatagramSocket, type DatagramEvents, openUdp } from './udp';

type Psk = NonNullable<Security['psk']>;

const CIPHERS: NonNullable<dtls.Options['ciphers']> = [
  'TLS_PSK_WITH_AES_128_CCM_8',
  'TLS_PSK_WITH_AES_128_CCM',
  'TLS_PSK_WITH_AES_128_GCM_SHA256',
  'TLS_PSK_WITH_AES_256_GCM_SHA384',
  'TLS_PSK_WITH_AES_256_CCM_8',
  'TLS_PSK_WITH_AES_128_CBC_SHA256',
];
const KEY_ALERTS = ['bad_record_mac', 'decrypt_error', 'unknown_psk_identity', 'access_denied', 'handshake_failure'];
const UNKNOWN_PSK_IDENTITY = 115;
const RECORD_HEADER = 13;
/** In a ServerHello, after the version and the random bytes. */
const SESSION_ID_AT = 34;
/** The initial retransmission timer of RFC 6347, 4.2.4.1. It is not doubled, so that a wrong key shows in 3 s. */
const FLIGHT_INTERVAL = 1000;
const FLIGHT_TRIES = 3;
/** A PSK handshake has half a dozen messages; the library would keep any number of fragments. */
const MOST_HANDSHAKE_RECORDS = 64;

// The library can handle a server's identity hint, which libcoap sends, but does not list it among its messages.
Object.assign(HandshakeMessages, { [HandshakeType.server_key_exchange]: ServerKeyExchange });

/** The library takes any suite that a server names, and throws on one that it does not know. */
function choosesOtherCipher({ msg_type, total_length, fragment_offset, fragment }: FragmentedHandshake): boolean {
  if (msg_type !== HandshakeType.server_hello || fragment_offset > 0) return false;
  const at = SESSION_ID_AT + 1 + (fragment[SESSION_ID_AT] ?? 0);
  if (at + 2 > fragment.length) return at + 2 > total_length;
  return !CIPHERS.some((name) => CipherSuites[name].id === fragment.readUInt16BE(at));
}

export class DtlsSocket implements DatagramSocket {
  private readonly udp: DatagramSocket;
  private readonly records: Records;
  private handshake: ClientHandshakeHandler | undefined;
  private handshakeRecords = 0;
  private latestMessage = -1;
  private answeredMessage = -1;
  private state: 'handshaking' | 'secure' | 'closed' = 'handshaking';
  private timer: NodeJS.Timeout | undefined;

  constructor(
    ipAddress: string,
    port: number,
    psk: Psk,
    private readonly events: DatagramEvents,
    private readonly log: (text: string) => void,
  ) {
    const options: dtls.Options = {
      type: 'udp4',
      address: ipAddress,
      port,
      // The library turns each character back into one byte.
      psk: { [Buffer.from(psk.identity).toString('latin1')]: psk.key.toString('latin1') },
      ciphers: CIPHERS,
      compat: { resetAntiReplayWindowBeforeServerHello: true },
    };
    this.records = new Records(
      options,
      (datagram) => this.udp.send(datagram),
      () => {
        this.answeredMessage = this.latestMessage;
        this.awaitAnswer(1);
      },
    );
    this.udp = openUdp(ipAddress, port, {
      ready: () => {
        log('DTLS handshake started');
        this.handshake = new ClientHandshakeHandler(this.records, options, (_alert, error) => this.finished(error));
      },
      received: (datagram) => this.receive(datagram),
      failed: (error) => events.failed(error),
    });
  }

  send(data: Buffer): void {
    this.records.send({ type: ContentType.application_data, data });
  }

  close(): void {
    clearTimeout(this.timer);
    const wasSecure = this.state === 'secure';
    this.state = 'closed';
    const closeNotify = new Alert(AlertLevel.warning, AlertDescription.close_notify);
    if (wasSecure) this.records.send({ type: ContentType.alert, data: closeNotify.serialize() });
    this.udp.close();
  }

  private awaitAnswer(tries: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      if (tries === FLIGHT_TRIES) return this.unanswered();
      this.log(`DTLS handshake flight sent again (${tries})`);
      this.records.transmitFlight();
      this.awaitAnswer(tries + 1);
    }, FLIGHT_INTERVAL);
  }

  private unanswered(): void {
    // A peer that cannot decrypt our last flight drops it (RFC 6347, 4.1.2.7), so silence here means a wrong key.
    if (this.records.writeEpochNr > this.records.readEpochNr) this.events.failed(keyRefused('the Thing'));
    else this.events.failed(new Error('no answer to the DTLS handshake'));
  }

  private finished(error: Error | undefined): void {
    if (error) return this.events.failed(new Error(`the DTLS handshake broke off (${error.message})`));
    clearTimeout(this.timer);
    this.state = 'secure';
    this.log('DTLS handshake finished');
    this.events.ready();
  }

  private receive(datagram: Buffer): void {
    for (let start = 0; start + RECORD_HEADER <= datagram.length && this.state !== 'closed';) {
      const record = datagram.subarray(start, start + RECORD_HEADER + datagram.readUInt16BE(start + 11));
      start += record.length;
      // The library would take a record of the next epoch, which has no keys yet, as plain text.
      if (record.readUInt16BE(3) !== this.records.readEpochNr) continue;
      try {
        for (const message of this.records.receive(record)) this.handle(message);
      } catch {
        // RFC 6347 has invalid records dropped in silence.
      }
    }
  }

  private handle({ type, data }: Message): void {
    if (type === ContentType.alert) {
      this.alerted(data.readUInt8(0), data.readUInt8(1));
    } else if (this.state === 'secure') {
      if (type === ContentType.application_data) this.events.received(data);
    } else if (type === ContentType.change_cipher_spec) {
      if (this.records.readEpochNr < this.records.writeEpochNr) this.records.advanceReadEpoch();
    } else if (type === ContentType.handshake && this.handshakeRecords++ < MOST_HANDSHAKE_RECORDS) {
      this.processHandshake(FragmentedHandshake.from(FragmentedHandshake.spec, data).result as FragmentedHandshake);
    }
  }

  /** A message of a flight that has been answered would stall the library, were it to come again. */
  private processHandshake(fragment: FragmentedHandshake): void {
    if (fragment.message_seq <= this.answeredMessage) return;
    if (choosesOtherCipher(fragment)) return this.finished(new Error('it chose a cipher that was not offered'));
    this.latestMessage = Math.max(this.latestMessage, fragment.message_seq);
    this.handshake?.processIncomingMessage(fragment);
  }

  private alerted(level: AlertLevel, description: AlertDescription): void {
    if (level !== AlertLevel.fatal && description !== AlertDescription.close_notify) return;
    const name = Number(description) === UNKNOWN_PSK_IDENTITY ? 'unknown_psk_identity' : AlertDescription[description];
    const aboutKey = this.state === 'handshaking' && this.records.writeEpochNr > 0 && KEY_ALERTS.includes(name);
    this.events.failed(
      aboutKey ? keyRefused('the Thing') : new Error(`it ended the DTLS session (${name ?? description})`),
    );
  }
}
