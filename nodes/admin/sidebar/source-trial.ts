// Lists a source that is not deployed, once. It has a registry of its own, since running flows must not see its Things.
import { setTimeout as sleep } from 'node:timers/promises';
import type { NodeAPI } from 'node-red';
import { deviceKind } from '../../../src/discovery/device-kinds';
import { Discovery } from '../../../src/discovery/discovery';
import { sourceSettings } from '../../runtime/source-settings';
import type { AdminRequest } from '../route';
import { thingRequest, withEnvironment } from '../thing-request';
import { sourceStatus } from './status';
import type { SourceTrial } from './view-model';

/** In ms. Some sources read TDs after they are ready, so the trial waits until the count stops changing. */
const [STEP, QUIET, LONGEST] = [100, 1000, 10_000];
const MOST_TITLES = 20;

async function settle(trial: Discovery, id: string): Promise<void> {
  let [count, quiet] = [0, 0];
  for (let waited = 0; waited < LONGEST && quiet < QUIET; waited += STEP) {
    await sleep(STEP);
    const report = trial.sourceOf(id);
    if (!report || report.state.state === 'failed') return;
    if (report.state.state === 'ready' && deviceKind(report.kind)) return;
    quiet = report.state.state === 'ready' && report.count === count ? quiet + STEP : 0;
    count = report.count;
  }
}

export async function trySource(RED: NodeAPI, { body }: AdminRequest): Promise<SourceTrial> {
  const { node, fields, credentials } = withEnvironment(RED, thingRequest(RED, body));
  // Without the node's id, the trial cannot overwrite the deployed node's stored tokens.
  const settings = sourceSettings(RED, { ...fields, id: undefined }, credentials);
  const trial = new Discovery({ warn: () => {} });
  try {
    trial.addSource(node, settings);
    await settle(trial, node);
    const titles = [...trial.things.all()].slice(0, MOST_TITLES).map(({ title }) => title.slice(0, 200));
    return { ...sourceStatus(trial.sourceOf(node)!), titles };
  } finally {
    trial.stop();
    settings.keyring.close();
  }
}
