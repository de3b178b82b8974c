// Asks one address, side by side, for a TD, for each make of device and for a broker. All of it only reads.
import type { FetchOptions } from '../../../src/bindings/fetch';
import { deviceKinds, type RegisteredDeviceKind } from '../../../src/discovery/device-kinds';
import { isOutage, toWotError, WotError } from '../../../src/errors';
import { Abort } from '../../../src/net/abort';
import { startTimeout } from '../../../src/net/deadline';
import { pause } from '../../../src/net/pause';
import { emptyKeyring } from '../../../src/security/keyring';
import { authorityOf, originOfUrl, parseAddress } from '../../../src/support/address';
import { problemOf } from '../route';
import { surveyBroker } from './broker-survey';
import type { Identified } from './view-model';

/** In ms. A Thing that serves its TD within the head start is asked nothing else. */
const HEAD_START = 300;
/** After the first find. A firewall that drops packets would keep the other questions open until they time out. */
const GRACE = 1_500;
const BROKER_PORT = 1883;

const TYPED = /^(?:([a-z][a-z\d+.-]*):\/\/)?([^/?#]*)/i;

/** A web address may be a page of any device, but for one that a path names: there the path would mean something else. */
function kindsFor(typed: string): RegisteredDeviceKind[] {
  const scheme = TYPED.exec(typed)?.[1]?.toLowerCase();
  if (scheme === undefined) return [...deviceKinds()];
  return deviceKinds().filter((kind) => kind.hasScheme(scheme) || (/^https?$/.test(scheme) && !kind.definition.path));
}

/** No credentials are sent, since those that were typed are meant for the TD's server. */
async function findOthers(
  typed: string,
  kinds: RegisteredDeviceKind[],
  brokerHost: string | undefined,
  { network }: FetchOptions,
  abort: Abort,
): Promise<Identified> {
  let cancelGrace: (() => void) | undefined;
  const noted = <Find>(find: Find): Find => {
    const late = (): void => abort.abort(new WotError('timeout', 'something else has answered'));
    if (find) cancelGrace ??= startTimeout(GRACE, late);
    return find;
  };
  const [, scheme, authority = ''] = TYPED.exec(typed) ?? [];
  const brokerUrl = brokerHost && `mqtt://${authorityOf({ host: brokerHost, port: BROKER_PORT })}`;
  const isHostAlone = scheme === undefined && !/:\d+$/.test(authority);
  const [broker, ...recognised] = await Promise.all([
    isHostAlone && brokerUrl
      ? surveyBroker(brokerUrl, { keyring: emptyKeyring, network }, abort).then(noted, () => undefined)
      : undefined,
    ...kinds.map((kind) => kind.recognise(typed, network, abort).then(noted)),
  ]);
  abort.on(() => cancelGrace?.());
  return { broker, devices: recognised.flatMap((device) => device ?? []) };
}

/** What `readTd` finds wins. Its error stands where nothing else is at the address. */
export async function identifyHost(
  typed: string,
  url: string,
  access: FetchOptions,
  readTd: (abort: Abort) => Promise<Identified>,
): Promise<Identified> {
  const address = parseAddress(url);
  const abort = new Abort();
  const done = (): void => abort.abort(new WotError('unreachable', 'the address is no longer asked', { local: true }));
  const reading = readTd(abort).then(
    (identified) => (done(), identified),
    (error: unknown) => toWotError(error, 'invalid-td'),
  );
  try {
    // An address with a path may be a page of the device's own web interface.
    const isBare = address.path.length <= 1 && !address.query;
    const early = await (isBare ? Promise.race([reading, pause(HEAD_START, abort).catch(() => reading)]) : reading);
    if (early && !(early instanceof WotError)) return early;
    // Where no web server answers, a path can only name a device, as in `host/1` for a Modbus unit.
    const needsPath = early && !isBare && isOutage(early);
    const kinds = kindsFor(typed).filter(({ definition }) => !needsPath || definition.path !== undefined);
    const { devices = [], broker } = await findOthers(
      typed,
      kinds,
      needsPath ? undefined : address.host,
      access,
      abort,
    );
    const read = await reading;
    if (!(read instanceof WotError)) return read;
    if (devices.length === 0 && !broker) throw read;
    // A locked device refuses every path. At another origin, it may be a gateway that refused.
    const isOwnRefusal = devices.some((device) => originOfUrl(device.url) === originOfUrl(url));
    return { devices, broker, problem: read.code === 'unauthorized' && !isOwnRefusal ? problemOf(read) : undefined };
  } finally {
    done();
  }
}
