// The Things tab. It shows one page at a time, and asks the runtime for nothing while it cannot be seen.
import { configuredThingsChanged } from '../configured-things';
import { el, fill } from '../dom';
import { integrationsChanged } from '../integrations';
import { knownThingsChanged } from '../known-things';
import { paletteChanged } from '../palette/palette';
import { serially } from '../serially';
import { AddPage } from './add/add-page';
import { acceptDroppedFiles } from './add/dropped-files';
import { UnlockPage } from './add/unlock-page';
import type { SourceTarget } from './device-sources';
import { ListPage } from './list/list-page';
import { type Navigation, type Page, text } from './page';
import { followSourceEdits, trialsChanged } from './source-trials';
import { healthChanged, loadStatus, statusIsStale } from './status';
import { ThingPage } from './thing/thing-page';

const TAB = 'wot-things';
const ACTION = 'wot:show-things-tab';

class Sidebar implements Navigation {
  readonly element = el('div', { class: 'wot-sidebar' });
  private readonly list = new ListPage(this);
  private page: Page = this.list;
  private isOnScreen = false;

  readonly refresh = serially(async () => {
    // An import or a deploy emits one event per node. Waiting for the next task merges them.
    await new Promise((resolve) => setTimeout(resolve));
    if (!this.isVisible) return this.page.pause?.();
    await loadStatus();
    // The editor itself reports that Node-RED is unreachable. The page refreshes when the socket reconnects.
    if (this.isVisible) await this.page.refresh?.().catch(() => {});
    if (!this.isVisible) this.page.pause?.();
  });

  constructor() {
    fill(this.element, this.list.element);
    new IntersectionObserver((entries) => {
      this.isOnScreen = entries.at(-1)?.isIntersecting === true;
      this.followVisibility();
    }).observe(this.element);
    document.addEventListener('visibilitychange', () => this.followVisibility());
  }

  showList(): void {
    this.show(this.list);
  }

  showThing(...[reference]: Parameters<Navigation['showThing']>): void {
    this.show(new ThingPage(this, reference));
  }

  showAdd(given?: string | File[]): void {
    this.show(new AddPage(this, given));
  }

  showUnlock(target: SourceTarget): void {
    this.show(new UnlockPage(this, target));
  }

  private get isVisible(): boolean {
    return this.isOnScreen && !document.hidden;
  }

  /** Pauses synchronously, since a browser tab that is closing runs no further task. */
  private followVisibility(): void {
    if (this.isVisible) this.refresh();
    else this.page.pause?.();
  }

  private show(page: Page): void {
    this.page.pause?.();
    this.page = page;
    fill(this.element, page.element);
    page.focus();
    this.refresh();
  }
}

export function startSidebar(): void {
  const sidebar = new Sidebar();
  const tab = { id: TAB, label: text('label'), name: text('name'), iconClass: 'fa fa-lightbulb-o' };
  RED.sidebar.addTab({ ...tab, content: sidebar.element, action: ACTION, pinned: true });
  RED.actions.add(ACTION, () => RED.sidebar.show(TAB), { label: text('show') });
  acceptDroppedFiles(sidebar.element, (files) => sidebar.showAdd(files));

  const reload = (): void => {
    statusIsStale();
    sidebar.refresh();
  };
  RED.comms.subscribe('wot/status', reload);
  RED.comms.on('connect', reload);
  integrationsChanged.add(reload);
  followSourceEdits();
  RED.events.on('deploy', reload);
  RED.events.on('workspace:dirty', sidebar.refresh);
  for (const changes of [knownThingsChanged, configuredThingsChanged, paletteChanged, healthChanged, trialsChanged]) {
    changes.add(sidebar.refresh);
  }
  for (const event of ['nodes:add', 'nodes:change', 'nodes:remove'] as const) {
    RED.events.on(event, ({ type }) => (type === 'wot-thing' || type === 'wot-source') && sidebar.refresh());
  }
}
