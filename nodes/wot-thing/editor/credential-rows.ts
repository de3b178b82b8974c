// Asks for just the credentials that the TD needs.
import type { CredentialNeedView, DescriptionView } from '../../admin/view-model';
import { configInput, showCredentials } from '../../editor/credentials';
import { button, byId, deviceText, el, fill } from '../../editor/dom';
import { t } from '../../editor/messages';
import { credentialFields } from '../../runtime/credential-fields';
import { text } from './fields';
import { namedRow, SecretGroup } from './secret-group';

const FOR_A_LOCKED_TD = ['username', 'password', 'token'];

/** Definitions that want the same field each get their own, in `secrets`. */
function contested(needs: CredentialNeedView[]): CredentialNeedView[] {
  const specific = needs.filter(({ scheme }) => scheme !== 'nosec' && scheme !== 'auto');
  const rivals = (need: CredentialNeedView, other: CredentialNeedView): boolean =>
    other !== need && other.fields.some((field) => need.fields.includes(field));
  return specific.filter((need) => specific.some((other) => rivals(need, other)));
}

export class CredentialRows {
  private readonly secrets = new SecretGroup('secrets');
  private shownSchemes = '';
  private wantsOwn = false;

  show(description: DescriptionView, hasSource: boolean, hasBrokerNode: boolean): void {
    const { view, problem, usesSource } = description;
    const isBrokerLogin = ({ scheme, fields }: CredentialNeedView): boolean =>
      scheme === 'nosec' && fields.includes('password');
    const needs =
      view?.credentials.filter((need) => need.fields.length > 0 && !(hasBrokerNode && isBrokerLogin(need))) ?? [];
    const isLocked = problem?.code === 'unauthorized';
    const hasOwn = Object.keys(credentialFields).some((name) => configInput(name).value !== '');
    if (usesSource && needs.length > 0 && !(isLocked || hasOwn || this.wantsOwn)) {
      return this.showBorrowed(() => this.show(description, hasSource, hasBrokerNode));
    }
    const separate = contested(needs);
    const common = needs.filter((need) => !separate.includes(need)).flatMap(({ fields }) => fields);
    showCredentials([...common, ...(isLocked ? FOR_A_LOCKED_TD : [])]);
    if (separate.length > 0) configInput('secrets').closest('.form-row')?.setAttribute('hidden', '');
    this.showSchemes(separate);
    const notes = {
      locked: isLocked,
      token: needs.some(({ scheme }) => scheme === 'oauth2'),
      fromSource: hasSource && needs.length > 0,
      optional: !hasSource && needs.length > 0 && needs.every(({ optional }) => optional),
    };
    const keys = Object.entries(notes).flatMap(([key, applies]) => (applies ? key : []));
    byId('wot-credentials-note').textContent = keys.map((key) => text(`credentials.${key}`)).join(' ');
  }

  private showBorrowed(showAgain: () => void): void {
    showCredentials([]);
    this.showSchemes([]);
    const enterOwn = (): void => {
      this.wantsOwn = true;
      showAgain();
    };
    const other = button({ class: 'red-ui-button red-ui-button-small' }, enterOwn, text('credentials.enterOwn'));
    fill(byId('wot-credentials-note'), `${text('credentials.borrowed')} `, other);
  }

  private showSchemes(needs: CredentialNeedView[]): void {
    if (this.shownSchemes === JSON.stringify(needs)) return;
    this.shownSchemes = JSON.stringify(needs);
    this.secrets.reset();
    const rows = needs.flatMap(({ definition, description, fields }) => [
      el(
        'div',
        { class: 'wot-heading' },
        deviceText(definition, 60),
        ' ',
        el('span', { class: 'wot-hint' }, deviceText(description ?? '', 200)),
      ),
      ...fields.map((field) => namedRow(t(`credentials.${field}`), 'key', this.secrets.input([definition, field]))),
    ]);
    fill(byId('wot-schemes'), ...rows, needs.length > 0 && this.secrets.note);
  }
}
