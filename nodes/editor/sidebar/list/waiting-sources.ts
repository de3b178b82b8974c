// The sources that wait for a deploy, above the list: what each will bring, and the button that deploys.
import { mayWrite } from '../../api';
import { button, type Child, deviceLabel, deviceText, el, note } from '../../dom';
import { healthDot, sourceLabel } from '../facts';
import { problemNote, redraw, SMALL, text } from '../page';
import { trialOf } from '../source-trials';
import { runtimeStatus, sourceStatus } from '../status';
import { editButton, HEALTH, refusals, sourceLine } from './source-list';

function waitingNodes(): Editor.Node[] {
  const nodes: Editor.Node[] = [];
  RED.nodes.eachConfig((node) => {
    // One that belongs to a tab does not run while that is disabled, deployed or not.
    const isWaiting = node.changed || (!node.z && !sourceStatus(node.id));
    if (node.type === 'wot-source' && !node.d && isWaiting) nodes.push(node);
  });
  return runtimeStatus() && RED.nodes.dirty() ? nodes : [];
}

function findings(node: Editor.Node): Child[] {
  const trial = trialOf(node);
  if (!trial) return [];
  if (!trial.outcome) return [note('busy', trial.progress ? deviceText(trial.progress, 200) : text('empty.listing'))];
  const { problem, titles = [], count = 0, state } = trial.outcome;
  if (problem) return [problemNote(problem)];
  const more = count > titles.length ? ` ${text('andMore', { count: count - titles.length })}` : '';
  const names = titles.map((title) => deviceLabel(title)).join(', ') + more;
  const found = text(state === 'listing' ? 'sources.foundSoFar' : 'sources.found', { count });
  return [
    count === 0 ? note('warning', text('sources.foundNone')) : note('success', `${found} `, el('span', {}, names)),
    refusals(trial.outcome),
  ];
}

function waiting(node: Editor.Node): HTMLElement {
  const dot = healthDot(HEALTH[trialOf(node)?.outcome?.state ?? 'listing']);
  return el(
    'div',
    { class: 'wot-source' },
    sourceLine(dot, sourceLabel(node.id), editButton(node.id)),
    ...findings(node),
  );
}

export class WaitingSources {
  private readonly sources = el('div', { class: 'wot-waiting-sources', 'aria-live': 'polite' });
  private readonly deploy = button(
    { class: `${SMALL} primary` },
    () => RED.actions.invoke('core:deploy-flows'),
    text('sources.deploy'),
  );
  private readonly advice = el('span');
  readonly element = el(
    'div',
    { class: 'wot-waiting', hidden: true },
    this.sources,
    el('div', { class: 'wot-source wot-waiting-deploy' }, this.advice, this.deploy),
  );

  refresh(): void {
    const nodes = waitingNodes();
    this.element.hidden = nodes.length === 0;
    this.deploy.hidden = !mayWrite();
    this.advice.textContent = text('sources.waiting', { count: nodes.length });
    const facts = nodes.map((node) => [node.id, sourceLabel(node.id), trialOf(node)]);
    redraw(this.sources, facts, () => nodes.map(waiting));
  }
}
