import type { X509Certificate } from 'node:crypto';
import type { NodeAPI } from 'node-red';
import { adoptError } from '../../../src/api/adapters/errors';
import type { Integration } from '../../../src/api/integration';
import { integrations } from '../../../src/api/registry';
import { WotError } from '../../../src/errors';
import { parseCertificate, thumbprintOf } from '../../../src/security/certificates/certificate';
import { pinAddressOf } from '../../../src/security/certificates/pin-file';
import { forgetCertificate, listCertificates, trustCertificate } from '../../../src/security/certificates/trust';
import { asText, type JsonObject } from '../../../src/support/json';
import { integrationFolder } from '../../../src/support/storage';
import { revealId } from '../../runtime/hidden-secrets';
import type { CertificatesView, CertificateView, ClientCertificateView } from './view-model';

/** Node writes each name as `kind:value`, and a value that holds a comma as a JSON string with `\u002c` for it. */
function alternativeNames({ subjectAltName }: X509Certificate): { kind: string; value: string }[] {
  return (subjectAltName?.split(', ') ?? []).map((name) => {
    const [, kind = '', value = name] = /^([^:]*):(.*)$/s.exec(name) ?? [];
    return { kind, value: /^".*"$/s.test(value) ? (JSON.parse(value) as string) : value };
  });
}

function viewOf(certificate: X509Certificate): CertificateView {
  // Node escapes punctuation as in RFC 2253, and gives undefined for an empty name.
  const oneLine = (name = ''): string => name.replaceAll('\n', ', ').replace(/\\(\W)/g, '$1');
  const isoDate = (date: string): string | undefined => new Date(date).toJSON() ?? undefined;
  const names = alternativeNames(certificate);
  const uri = names.find(({ kind }) => kind === 'URI');
  return {
    subject: oneLine(certificate.subject),
    issuer: oneLine(certificate.issuer),
    applicationUri: uri?.value,
    names: names.filter((name) => name !== uri).map(({ value }) => value),
    validFrom: isoDate(certificate.validFrom),
    validTo: isoDate(certificate.validTo),
    sha1: thumbprintOf(certificate, 'sha1'),
    sha256: thumbprintOf(certificate),
  };
}

const clients = (): Integration[] => integrations().filter((each) => each.clientCertificate !== undefined);

function labelOf({ name, protocols, deviceProtocols, deviceKinds, sourceKinds }: Integration): string {
  return (protocols?.[0] ?? deviceProtocols?.[0] ?? deviceKinds?.[0] ?? sourceKinds?.[0])?.label ?? name;
}

export function certificatesView(): CertificatesView {
  const { trusted, waiting } = listCertificates();
  return {
    clients: clients().map((each) => ({ integration: each.name, label: labelOf(each) })),
    waiting: waiting.map(({ certificate, ...rest }) => ({ ...rest, ...viewOf(certificate) })),
    trusted: trusted.map(({ certificate, ...rest }) => ({ ...rest, ...viewOf(certificate) })),
  };
}

function addressIn(body: JsonObject): string {
  const given = revealId(asText(body.address) ?? '');
  const address = pinAddressOf(given.includes('://') ? given : `tcp://${given}`);
  if (!address) throw new WotError('invalid-input', '`address` must be a host and port, such as 192.0.2.7:4840');
  return address;
}

export function trust(RED: NodeAPI, body: JsonObject): void {
  const address = addressIn(body);
  const sha256 = asText(body.sha256)?.replace(/[\s:]/g, '').toLowerCase() ?? '';
  if (!/^[\da-f]{64}$/.test(sha256)) {
    throw new WotError('invalid-input', "`sha256` must be the certificate's SHA-256 thumbprint, of 64 hex digits");
  }
  trustCertificate(address, sha256);
  RED.log.info(`[wot] Trusted the certificate of ${address}, whose SHA-256 thumbprint is ${sha256}`);
}

export function forget(RED: NodeAPI, body: JsonObject): void {
  const address = addressIn(body);
  forgetCertificate(address);
  RED.log.info(`[wot] Forgot the certificate of ${address}`);
}

export async function clientCertificate(name: unknown): Promise<ClientCertificateView> {
  const integration = clients().find((each) => each.name === name);
  if (!integration) {
    const names = clients().map((each) => each.name);
    const remedy = names.length > 0 ? `\`integration\` must be one of ${names.join(', ')}` : 'none is installed';
    throw new WotError('invalid-input', `no such integration has a client certificate; ${remedy}`);
  }
  let der: Buffer;
  try {
    der = await integration.clientCertificate!({ storageFolder: () => integrationFolder(integration.name) });
  } catch (error) {
    throw adoptError(error, 'unsupported');
  }
  // Only the certificate is given out, whatever follows it.
  const certificate = parseCertificate(der);
  if (!certificate) {
    const text = `the integration "${integration.name}" gave no certificate in DER; report it to its author`;
    throw new WotError('invalid-output', text);
  }
  const fileName = `node-red-${integration.name.replace(/\W+/g, '-')}.der`;
  return { ...viewOf(certificate), der: certificate.raw.toString('base64'), fileName };
}
