// The Certificates dialog: one server's certificate to trust, our own to download, and the servers that are trusted.
import { Listeners } from '../../../src/support/listeners';
import type { CertificatesView, TrustedView, WaitingView } from '../../admin/certificates/view-model';
import { api, mayWrite, problemOf } from '../api';
import { button, type Child, deviceLabel, deviceText, el, fill, note, notify } from '../dom';
import { certificateFacts, day, fact, SMALL_BUTTON, text, thumbprint } from './facts';
import { ownCertificates } from './own-certificate';

/** Gives the server's address. */
export const certificateTrusted = new Listeners<[address: string]>();

const addressText = (address: string): HTMLElement => el('b', { dir: 'ltr' }, deviceText(address, 200));

class CertificatesDialog {
  private readonly failure = el('div', { role: 'alert' });
  private readonly body = el('div', {}, note('busy', text('loading')));
  private readonly element = el('div', { class: 'wot-certificates' }, this.failure, this.body);
  /** The address whose certificate is shown for the user's decision. */
  private reviewed: string | undefined;
  private isOpen = true;

  /** With an `address`, it opens on that server's certificate and closes at the user's decision. */
  constructor(
    private readonly address: string | undefined,
    private readonly onTrust: (() => void) | undefined,
  ) {
    this.reviewed = address;
    $(this.element).dialog({
      title: text('title'),
      modal: true,
      resizable: false,
      width: Math.min(680, window.innerWidth - 20),
      position: { my: 'top', at: 'top+60' },
      classes: { 'ui-dialog': 'red-ui-editor-dialog', 'ui-dialog-titlebar-close': 'hide' },
      buttons: [{ text: text('close'), click: () => this.close() }],
      // Otherwise Delete would remove the nodes that are selected below it.
      open: () => RED.keyboard.disable(),
      close: () => {
        this.isOpen = false;
        RED.keyboard.enable();
        $(this.element).dialog('destroy');
      },
    });
    // The editor's shortcuts throw on a key whose target has just left the page.
    this.element.parentElement?.addEventListener('keydown', (event) => event.stopPropagation());
    void this.load();
  }

  private close(): void {
    if (this.isOpen) $(this.element).dialog('close');
  }

  /** Undefined after a failure, which is shown. */
  private async ask<Answer>(path: string, body?: object): Promise<Answer | undefined> {
    try {
      return await api<Answer>(path, body);
    } catch (error) {
      fill(this.failure, note('error', deviceText(problemOf(error).message, 1000)));
      return undefined;
    }
  }

  private async load(): Promise<void> {
    const view = await this.ask<CertificatesView>('certificates');
    if (!view) return fill(this.body);
    const { waiting, clients, trusted } = view;
    const others = waiting.filter(({ address }) => address !== this.reviewed);
    fill(
      this.body,
      ...this.review(view),
      others.length > 0 && el('h4', {}, text('waiting.title')),
      ...others.map((each) => this.waitingLine(each)),
      ...ownCertificates(clients),
      el('h4', {}, text('trusted.title')),
      trusted.length === 0 && el('p', { class: 'wot-hint' }, text('trusted.none')),
      ...trusted.map((each) => this.trustedLine(each)),
    );
    // Never on Trust, which a stray Enter would press.
    const heading = this.body.querySelector('h4');
    heading?.setAttribute('tabindex', '-1');
    heading?.focus();
  }

  private show(address: string | undefined): void {
    this.reviewed = address;
    fill(this.failure);
    void this.load();
  }

  private review({ waiting, trusted }: CertificatesView): Child[] {
    if (this.reviewed === undefined) return [];
    const address = deviceLabel(this.reviewed, 200);
    const offered = waiting.find((each) => each.address === this.reviewed);
    const pinned = trusted.find((each) => each.address === this.reviewed);
    if (!offered) return [note('info', text(pinned ? 'review.trusted' : 'review.gone', { address }))];
    const trust = button({ class: 'red-ui-button primary' }, () => void this.trust(offered), text('review.trust'));
    return [
      el('h4', {}, text('review.title', { address })),
      pinned && note('error', text('review.changed')),
      offered.isAnnounced && note('warning', text('review.announced')),
      certificateFacts(offered, ...fact(text('review.before'), pinned && thumbprint(pinned.sha256))),
      el('p', { class: 'wot-hint' }, text(mayWrite() ? 'review.advice' : 'review.readOnly')),
      el(
        'div',
        { class: 'wot-buttons' },
        mayWrite() && trust,
        button({}, () => this.endReview(), text('review.cancel')),
      ),
    ];
  }

  private endReview(): void {
    if (this.reviewed === this.address) this.close();
    else this.show(this.address);
  }

  private async trust({ address, sha256 }: WaitingView): Promise<void> {
    if (!(await this.ask('certificates/trust', { address, sha256 }))) return this.load();
    this.endReview();
    certificateTrusted.emit(address);
    if (address !== this.address) return;
    notify('success', text('review.trusted', { address: deviceLabel(address, 200) }));
    this.onTrust?.();
  }

  private async forget({ address }: TrustedView): Promise<void> {
    fill(this.failure);
    await this.ask('certificates/forget', { address });
    await this.load();
  }

  private waitingLine({ address, subject, isAnnounced }: WaitingView): HTMLElement {
    return el(
      'div',
      { class: 'wot-server' },
      el(
        'span',
        {},
        addressText(address),
        isAnnounced && ` (${text('waiting.announced')})`,
        ' ',
        deviceText(subject, 80),
      ),
      button({ class: SMALL_BUTTON }, () => this.show(address), text('show')),
    );
  }

  private trustedLine(server: TrustedView): HTMLElement {
    const { address, subject, trustedAt } = server;
    return el(
      'details',
      {},
      el('summary', {}, addressText(address), ' ', deviceText(subject, 80)),
      certificateFacts(server, ...fact(text('facts.trustedAt'), trustedAt && day(trustedAt))),
      mayWrite() && button({ class: SMALL_BUTTON }, () => void this.forget(server), text('trusted.forget')),
    );
  }
}

export function showCertificates(address?: string, onTrust?: () => void): void {
  new CertificatesDialog(address, onTrust);
}
