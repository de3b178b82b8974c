// The "Sign in" button of OAuth2's code flow.
import type { CredentialNeedView, DescribeRequest } from '../../admin/view-model';
import { api, mayWrite, problemOf } from '../../editor/api';
import { button, byId, deviceLabel, deviceText, el, fill, icon, note } from '../../editor/dom';
import { text } from './fields';

const POLL_INTERVAL = 1000;

interface Ticket {
  state: 'waiting' | 'done' | 'failed';
  message?: string;
}

export class SignInRow {
  private readonly container = byId('wot-sign-in');
  private readonly status = el('div', { 'aria-live': 'polite' });
  private readonly redirectUri = new URL('wot/sign-in/callback', document.baseURI).href;
  private shown = '';
  private attempt = 0;

  constructor(private readonly request: () => DescribeRequest) {}

  show(needs: CredentialNeedView[] = []): void {
    const definitions = needs.filter(({ signIn }) => signIn).map(({ definition }) => definition);
    if (this.shown === JSON.stringify(definitions)) return;
    this.shown = JSON.stringify(definitions);
    if (definitions.length === 0) return fill(this.container);
    const buttons = definitions.map((definition) => {
      const label = ` ${text('signIn.button')}${definitions.length > 1 ? `: ${deviceLabel(definition)}` : ''}`;
      return button({ disabled: !mayWrite() }, () => void this.signIn(definition), icon('sign-in'), label);
    });
    const redirect = el('div', { class: 'wot-hint' }, `${text('signIn.redirect')} `, el('code', {}, this.redirectUri));
    fill(
      this.container,
      el('div', { class: 'wot-stack' }, el('div', { class: 'wot-line' }, ...buttons), this.status, redirect),
    );
    api<{ signedIn: boolean }>(this.path()).then(({ signedIn }) => signedIn && this.showSignedIn(), this.showFailure);
  }

  /** Stops waiting for the other window. */
  close(): void {
    this.attempt++;
  }

  private path(): string {
    return `sign-in/things/${encodeURIComponent(this.request().node)}`;
  }

  private readonly showFailure = (error: unknown): void => {
    fill(this.status, note('error', deviceText(problemOf(error).message)));
  };

  private showSignedIn(): void {
    const signOut = (): void =>
      void api(this.path(), undefined, 'DELETE').then(() => fill(this.status), this.showFailure);
    const small = { class: 'red-ui-button red-ui-button-small', disabled: !mayWrite() };
    fill(this.status, note('success', `${text('signIn.done')} `, button(small, signOut, text('signIn.signOut'))));
  }

  private async signIn(definition: string): Promise<void> {
    const attempt = ++this.attempt;
    // Browsers allow a new window only straight from a click.
    const popup = window.open('about:blank');
    if (!popup) return fill(this.status, note('error', text('signIn.blocked')));
    // The address comes from the TD, and its page must not reach the editor through `opener`.
    popup.opener = null;
    const { node: id, fields: config, credentials } = this.request();
    try {
      const body = { id, config, credentials, definition, redirectUri: this.redirectUri };
      const { url, ticket } = await api<{ url: string; ticket: string }>('sign-in', body);
      // Any other scheme could run as a script in the editor's origin.
      if (!/^https?:\/\//i.test(url)) throw new Error(text('signIn.notWeb'));
      popup.location.href = url;
      fill(this.status, note('busy', text('signIn.waiting')));
      await this.follow(ticket, attempt);
    } catch (error) {
      popup.close();
      this.showFailure(error);
    }
  }

  private async follow(ticket: string, attempt: number): Promise<void> {
    while (attempt === this.attempt) {
      const { state, message } = await api<Ticket>(`sign-in/tickets/${ticket}`);
      if (state === 'done') return this.showSignedIn();
      if (state === 'failed') throw new Error(message);
      await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
    }
  }
}
