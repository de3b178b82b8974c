// An address whose scheme belongs to a kind of device, such as opc.tcp://. No TD can be read there.
import type { FetchOptions } from '../../../src/bindings/fetch';
import { protocolOf } from '../../../src/bindings/protocols';
import { deviceKinds } from '../../../src/discovery/device-kinds';
import { toWotError, WotError } from '../../../src/errors';
import { authorityOf, parseAddress } from '../../../src/support/address';
import { companionBy, notInstalled } from '../../../src/support/companions';
import { plainForm } from '../../../src/td/plain-form';
import { problemOf } from '../route';
import type { Identified } from './view-model';

/** In ms. Nothing else waits for the answer, and the kind may have a large library to load first. */
const TIMEOUT = 15_000;

/** Undefined where no kind has the scheme. A device that does not answer can still be added as a source. */
export async function identifyDevice(typed: string, { network }: FetchOptions): Promise<Identified | undefined> {
  const url = typed.replace(/^modbus:/i, 'modbus+tcp:');
  const { scheme } = parseAddress(url);
  const kinds = /^https?$/.test(scheme) ? [] : deviceKinds().filter((kind) => kind.hasScheme(scheme));
  const [first] = kinds;
  if (!first) {
    const companion = companionBy('scheme', scheme);
    if (companion && !protocolOf(plainForm(url, 'readproperty'))) throw notInstalled(companion);
    return undefined;
  }
  const answers = await Promise.allSettled(kinds.map((kind) => kind.identify(url, network, { timeout: TIMEOUT })));
  const devices = answers.flatMap((answer) => (answer.status === 'fulfilled' && answer.value) || []);
  if (devices.length > 0) return { devices };
  const { name, label } = first.definition;
  const source = { kind: name, url: first.complete(url), isGuess: true };
  const failure = answers.find((answer) => answer.status === 'rejected');
  const error = failure
    ? toWotError(failure.reason, 'invalid-output')
    : new WotError('invalid-output', `what answers at ${authorityOf(parseAddress(source.url))} is no ${label}`);
  return { source, problem: problemOf(error) };
}
