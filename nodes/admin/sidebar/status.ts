// The status of the sources and the deployed Things. Nothing here contacts a device.
import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import type { NodeAPI } from 'node-red';
import type { ThingLink } from '../../../src/consumer/link/thing-link';
import type { SourceReport } from '../../../src/discovery/discovery';
import type { RefusedEntry } from '../../../src/discovery/source-store';
import { asText } from '../../../src/support/json';
import { valueAt } from '../../../src/support/json-pointer';
import { services } from '../../runtime/services';
import { mapInSlices } from '../known-things';
import { problemOf } from '../route';
import { isOutdated, moveOf } from './td-copies';
import type { DeployedStatus, Refusal, RuntimeStatus, SourceStatus, HostEnvironment } from './view-model';

const MOST_REFUSALS = 50;
const MOST_LOCKED = 250;

/** Docker and Podman create these files in each container. */
const inContainer = ['/.dockerenv', '/run/.containerenv'].some((file) => existsSync(file));

export function sourceStatus(report: SourceReport): SourceStatus {
  const { id, kind, url, state, count, keyring, moved, progress } = report;
  const refused = report.refused.filter(({ locked }) => !locked);
  const devices = report.refused.flatMap(({ locked, error }) => (locked ? { locked, ...error.details } : []));
  const clean = (text: string): string => keyring.redact(text).replace(/\/\/[^/\s]*@/, '//');
  const refusalOf = ({ key, error, url }: RefusedEntry): Refusal => ({
    code: error.code,
    message: clean(error.message),
    subject: clean(url ?? key),
    lockedUrl: error.code === 'unauthorized' ? url && clean(url) : undefined,
  });
  return {
    id,
    kind,
    url: clean(asText(url) ?? '').replace(/\?.*/s, ''),
    state: state.state,
    count,
    total: state.state === 'listing' ? state.total : undefined,
    progress: progress && clean(progress),
    problem: state.state === 'failed' ? problemOf(state.error, clean) : undefined,
    hasCredentials: keyring.hasSecrets,
    refused: refused.slice(0, MOST_REFUSALS).map(refusalOf),
    refusedCount: refused.length,
    locked: devices.flatMap(({ locked, missingPackage }) => (missingPackage ? [] : locked)).slice(0, MOST_LOCKED),
    unsupported: devices
      .flatMap(({ locked: { title, url }, missingPackage }) => (missingPackage ? { title, url, missingPackage } : []))
      .slice(0, MOST_LOCKED),
    moved,
  };
}

function deployedStatus([node, link]: [string, ThingLink]): DeployedStatus {
  const { consumed, settings } = link;
  const error = consumed.problem ?? consumed.health.error;
  return {
    node,
    health: link.away ? 'offline' : consumed.health.state,
    problem: error && problemOf(error, consumed.settings.redact),
    hasCredentials: settings.access.keyring.hasSecrets,
    moved: moveOf(link),
    outdated: isOutdated(link),
  };
}

function surroundings(RED: NodeAPI): HostEnvironment {
  const addresses = Object.values(networkInterfaces()).flatMap((each) => each ?? []);
  return {
    inContainer,
    mdnsInterface: asText(valueAt(RED.settings, ['wot', 'mdns', 'interface'])),
    subnets: addresses.flatMap(({ family, internal, cidr }) => (family === 'IPv4' && !internal && cidr ? cidr : [])),
  };
}

export async function runtimeStatus(RED: NodeAPI): Promise<RuntimeStatus> {
  const { discovery, configured } = services(RED);
  return {
    sources: discovery.sources().map(sourceStatus),
    deployed: await mapInSlices([...configured], deployedStatus),
    surroundings: surroundings(RED),
  };
}
