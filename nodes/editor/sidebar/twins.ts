// What the sidebar says of the other ways to a device that was found twice.
import { mayWrite } from '../api';
import { deviceLabel, el } from '../dom';
import { referenceTo, type SidebarEntry, sourceOf } from './entries';
import { sourceLabel } from './facts';
import { type Navigation, smallButton, text } from './page';

export function twinLabel(entry: SidebarEntry, twin: SidebarEntry): string {
  if (twin.locked) return text('twins.locked');
  if (entry.facts?.via && !twin.facts?.via) return text('twins.direct');
  const source = sourceOf(twin);
  return text('twins.through', { hub: deviceLabel(twin.facts?.via ?? (source ? sourceLabel(source) : twin.title)) });
}

export function openEntry(navigation: Navigation, entry: SidebarEntry): void {
  const { locked } = entry;
  if (!locked) return navigation.showThing(referenceTo(entry));
  if (!mayWrite()) return;
  if (locked.device) navigation.showUnlock({ ...locked.device, isLocked: true });
  else navigation.showAdd(locked.url);
}

export function twinLine(navigation: Navigation, entry: SidebarEntry, twin: SidebarEntry): HTMLElement {
  const open = smallButton(text(twin.locked ? 'add.unlock' : 'twins.open'), () => openEntry(navigation, twin));
  return el('div', { class: 'wot-hint wot-twin' }, twinLabel(entry, twin), (mayWrite() || !twin.locked) && open);
}
