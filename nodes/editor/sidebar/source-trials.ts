// What a source lists, for one that the user has just added or edited. An imported source is not contacted unasked.
import { Listeners } from '../../../src/support/listeners';
import type { RouteResult, SourceTrial } from '../../admin/sidebar/view-model';
import { mayWrite } from '../api';
import { certificateTrusted } from '../certificates/dialog';
import { undeployedCredentials } from '../configured-things';
import type { Dialog } from '../define-node';
import { usesEnvironment } from '../fields';
import { ask } from './page';

interface SourceTest {
  readonly kind: unknown;
  readonly url: unknown;
  progress?: string;
  /** Undefined while it runs. */
  outcome?: RouteResult<SourceTrial>;
}

export const trialsChanged = new Listeners();

const trials = new Map<string, SourceTest>();

export function trialOf({ id, kind, url }: Editor.Node): SourceTest | undefined {
  const trial = trials.get(id);
  return trial?.kind === kind && trial?.url === url ? trial : undefined;
}

/** `goesOn` hears of each answer in which the source is still at work. Where it says no, the trial ends. */
export async function runTrial(
  request: object,
  goesOn: (soFar: RouteResult<SourceTrial>) => boolean,
): Promise<RouteResult<SourceTrial>> {
  let answer = await ask<SourceTrial>('sources/try', request);
  while (answer.resume !== undefined) {
    answer = await ask<SourceTrial>('sources/try', { resume: answer.resume, stop: !goesOn(answer) });
  }
  return answer;
}

export async function trySource(node: Editor.Node | undefined): Promise<void> {
  // A flow's own variables have values only once it is deployed.
  if (
    node?.type !== 'wot-source' ||
    node.d ||
    !(node.url || node.brokerNode) ||
    usesEnvironment(JSON.stringify(node.options)) ||
    usesEnvironment(node.url) ||
    !mayWrite()
  )
    return;
  const { id, kind, url, options, device, tls, proxy, brokerNode } = node;
  const trial: SourceTest = { kind, url };
  trials.set(id, trial);
  trialsChanged.emit();
  const request = {
    node: id,
    fields: { kind, url, options, device, tls, proxy, brokerNode },
    credentials: undeployedCredentials(node),
  };
  trial.outcome = await runTrial(request, ({ progress }) => {
    trial.progress = progress;
    trialsChanged.emit();
    return trials.get(id) === trial && RED.nodes.node(id) !== undefined;
  });
  trialsChanged.emit();
}

/** The editor emits no `editor:save` for a config node that is new. */
export function tryOnceAdded({ id }: Editor.NodeBase): Dialog {
  return RED.nodes.node(id) ? {} : { save: () => queueMicrotask(() => void trySource(RED.nodes.node(id))) };
}

export function followSourceEdits(): void {
  // The editor emits this even where nothing was edited.
  RED.events.on('editor:save', (node) => queueMicrotask(() => void (node.changed && trySource(node))));
  RED.events.on('deploy', () => trials.clear());
  certificateTrusted.add((address) => {
    const refused = [...trials].filter(([, { outcome }]) => outcome?.problem?.untrustedServer === address);
    for (const [id] of refused) void trySource(RED.nodes.node(id));
  });
}
