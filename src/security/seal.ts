// Authenticated encryption of text at rest.
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const CIPHER = 'aes-256-gcm';
const IV_SIZE = 12;
const TAG_SIZE = 16;

function keyFor(secret: string, owner: string): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, owner, 'thingwire tokens', 32));
}

export function seal(text: string, secret: string, owner: string): string {
  const iv = randomBytes(IV_SIZE);
  const cipher = createCipheriv(CIPHER, keyFor(secret, owner), iv);
  return Buffer.concat([iv, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString('base64');
}

/** Undefined for another secret or owner, and for damaged text. */
export function unseal(sealed: string, secret: string, owner: string): string | undefined {
  const bytes = Buffer.from(sealed, 'base64');
  try {
    const decipher = createDecipheriv(CIPHER, keyFor(secret, owner), bytes.subarray(0, IV_SIZE));
    decipher.setAuthTag(bytes.subarray(-TAG_SIZE));
    return Buffer.concat([decipher.update(bytes.subarray(IV_SIZE, -TAG_SIZE)), decipher.final()]).toString();
  } catch {
    return undefined;
  }
}
