// The status of sources and Things: what the runtime reports, and the result of this editor's last request to each.
import { Listeners } from '../../../src/support/listeners';
import type { DeployedStatus, HealthState, RuntimeStatus, SourceStatus } from '../../admin/sidebar/view-model';
import { api } from '../api';

/** The ms for which the result of the last request to a Thing counts as its health. */
const FRESH = 300_000;

export const healthChanged = new Listeners();

let status: RuntimeStatus | undefined;
let deployed = new Map<string, DeployedStatus>();
let isStale = true;
const tried = new Map<string, { health: HealthState; at: number }>();

export function statusIsStale(): void {
  isStale = true;
}

export async function loadStatus(): Promise<void> {
  if (!isStale) return;
  isStale = false;
  try {
    status = await api<RuntimeStatus>('status');
    deployed = new Map(status.deployed.map((each) => [each.node, each]));
  } catch {
    isStale = true;
  }
}

export function runtimeStatus(): RuntimeStatus | undefined {
  return status;
}

export function deployedStatus(node: string | undefined): DeployedStatus | undefined {
  return deployed.get(node ?? '');
}

export function sourceStatus(id: string | undefined): SourceStatus | undefined {
  return status?.sources.find((source) => source.id === id);
}

export function lastSeenHealth(key: string): HealthState | undefined {
  const last = tried.get(key);
  return last && performance.now() - last.at < FRESH ? last.health : undefined;
}

export function noteHealth(key: string, health: HealthState): void {
  if (health === 'unknown') return;
  const hasChanged = lastSeenHealth(key) !== health;
  for (const each of tried.keys()) if (!lastSeenHealth(each)) tried.delete(each);
  tried.set(key, { health, at: performance.now() });
  if (hasChanged) healthChanged.emit();
}
