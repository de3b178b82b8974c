// Noise_NNpsk0_25519_ChaChaPoly_SHA256. Sections are those of the Noise Protocol Framework, revision 34.
import {
  createCipheriv,
  createDecipheriv,
  createHash,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  hkdfSync,
  type KeyObject,
  randomBytes,
} from 'node:crypto';

export const KEY_LENGTH = 32;
export const TAG_LENGTH = 16;
const PROTOCOL = 'Noise_NNpsk0_25519_ChaChaPoly_SHA256';
const CIPHER = 'chacha20-poly1305';
/** The two zero bytes are the length of the client's hello, which is empty. */
const PROLOGUE = Buffer.from('NoiseAPIInit\0\0');
const EMPTY = Buffer.alloc(0);
/** What precedes a raw X25519 key in DER (RFC 8410). */
const PRIVATE_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');
const PUBLIC_PREFIX = Buffer.from('302a300506032b656e032100', 'hex');

/** One direction of a session (5.1). */
export class CipherState {
  private count = 0n;

  constructor(private readonly key: Buffer) {}

  encrypt(plain: Buffer, associated: Buffer = EMPTY): Buffer {
    const cipher = createCipheriv(CIPHER, this.key, this.nextNonce(), { authTagLength: TAG_LENGTH });
    cipher.setAAD(associated, { plaintextLength: plain.length });
    return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  /** Throws unless it was encrypted with this key, as the next message. */
  decrypt(sealed: Buffer, associated: Buffer = EMPTY): Buffer {
    const body = sealed.subarray(0, -TAG_LENGTH);
    const decipher = createDecipheriv(CIPHER, this.key, this.nextNonce(), { authTagLength: TAG_LENGTH });
    decipher.setAuthTag(sealed.subarray(-TAG_LENGTH));
    decipher.setAAD(associated, { plaintextLength: body.length });
    return Buffer.concat([decipher.update(body), decipher.final()]);
  }

  private nextNonce(): Buffer {
    const nonce = Buffer.alloc(12);
    nonce.writeBigUInt64LE(this.count++, 4);
    return nonce;
  }
}

/** Either side of the pattern `-> psk, e` `<- e, ee`: the client writes and then reads, and a device the reverse. */
export class NoiseHandshake {
  private hash: Buffer = createHash('sha256').update(PROTOCOL).digest();
  private chainingKey = this.hash;
  private readonly privateKey: KeyObject;
  private remoteKey: KeyObject | undefined;
  private hasWritten = false;

  constructor(psk: Buffer, ephemeral: Buffer = randomBytes(KEY_LENGTH)) {
    const key = Buffer.concat([PRIVATE_PREFIX, ephemeral]);
    this.privateKey = createPrivateKey({ key, format: 'der', type: 'pkcs8' });
    this.mixHash(PROLOGUE);
    this.mixHash(this.mixKey(psk));
  }

  write(): Buffer {
    const own = createPublicKey(this.privateKey).export({ format: 'der', type: 'spki' }).subarray(-KEY_LENGTH);
    this.hasWritten = true;
    const sealed = this.mixEphemeral(own).encrypt(EMPTY, this.hash);
    this.mixHash(sealed);
    return Buffer.concat([own, sealed]);
  }

  /** Throws unless the other side has the same key. */
  read(handshake: Buffer): void {
    const [remote, sealed] = [handshake.subarray(0, KEY_LENGTH), handshake.subarray(KEY_LENGTH)];
    this.remoteKey = createPublicKey({ key: Buffer.concat([PUBLIC_PREFIX, remote]), format: 'der', type: 'spki' });
    this.mixEphemeral(remote).decrypt(sealed, this.hash);
    this.mixHash(sealed);
  }

  split(): { toDevice: CipherState; toClient: CipherState } {
    const [first, second] = this.derive(EMPTY);
    return { toDevice: new CipherState(first), toClient: new CipherState(second) };
  }

  /** The token `e` of a handshake with a pre-shared key (9.2), and in the second message `ee`. */
  private mixEphemeral(publicKey: Buffer): CipherState {
    const { privateKey, remoteKey } = this;
    this.mixHash(publicKey);
    const key = this.mixKey(publicKey);
    const secret = remoteKey && this.hasWritten && diffieHellman({ privateKey, publicKey: remoteKey });
    return new CipherState(secret ? this.mixKey(secret) : key);
  }

  private mixHash(data: Buffer): void {
    this.hash = createHash('sha256').update(this.hash).update(data).digest();
  }

  private mixKey(material: Buffer): Buffer {
    const [chainingKey, output] = this.derive(material);
    this.chainingKey = chainingKey;
    return output;
  }

  /** Noise's HKDF is that of RFC 5869, with the chaining key as the salt (4.3). */
  private derive(material: Buffer): [Buffer, Buffer] {
    const output = Buffer.from(hkdfSync('sha256', material, this.chainingKey, EMPTY, 2 * KEY_LENGTH));
    return [output.subarray(0, KEY_LENGTH), output.subarray(KEY_LENGTH)];
  }
}
