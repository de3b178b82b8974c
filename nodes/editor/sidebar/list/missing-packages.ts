// Announced devices that need a package which is not installed.
import type { SourceStatus } from '../../../admin/sidebar/view-model';
import { deviceText, el } from '../../dom';
import { missingPackageNote } from '../../integrations';
import { text } from '../page';

const MOST_SHOWN = 5;

/** One block for each package. */
export function missingPackages(devices: SourceStatus['unsupported']): HTMLElement[] {
  return [...new Set(devices.map(({ missingPackage }) => missingPackage))].map((name) => {
    // A device is heard on each interface that leads to it.
    const lines = new Set(
      devices.flatMap(({ missingPackage, title, url }) => (missingPackage === name ? `${title} · ${url}` : [])),
    );
    return el(
      'div',
      { class: 'wot-source wot-unsupported' },
      el('b', {}, text('sources.announced', { count: lines.size })),
      ...[...lines].slice(0, MOST_SHOWN).map((line) => el('div', { class: 'wot-hint' }, deviceText(line, 200))),
      lines.size > MOST_SHOWN && el('div', { class: 'wot-hint' }, text('andMore', { count: lines.size - MOST_SHOWN })),
      missingPackageNote(name),
    );
  });
}
