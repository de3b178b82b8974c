import { el } from './dom';
import { isBlank } from './fields';

export const OWN_CATEGORY = 'Web of Things';

/** What a node does while its dialog is open. */
export interface Dialog {
  /** Sets the fields that have no `node-input-…` element, and only those that the user changed. */
  save?(): void;
  /** After Done, Cancel or Delete. */
  close?(): void;
}

type Hooks = 'oneditprepare' | 'oneditsave' | 'oneditcancel' | 'oneditdelete';

export interface NodeOptions<Fields> extends Omit<Editor.Definition<Fields>, 'category' | Hooks> {
  /** For a config node. */
  category?: 'config';
  /** Prepares the dialog, whose inputs already hold the node's fields. */
  open?(node: Editor.Node<Fields>): Dialog | Dialog[] | void;
}

type Input = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

function isCheckbox(input: Input): input is HTMLInputElement {
  return input.type === 'checkbox';
}

function shownIn(input: Input): string {
  return isCheckbox(input) ? String(input.checked) : input.value;
}

/** A list or a checkbox shows the default of an omitted field. A list gains a value that it lacks, such as `${NAME}`. */
function show(input: Input, value: unknown, fallback: unknown): void {
  const text = String(isBlank(value) ? fallback : value);
  if (isCheckbox(input)) {
    input.checked = text === 'true' || (text !== 'false' && fallback === true);
  } else if (input instanceof HTMLSelectElement) {
    if (![...input.options].some((option) => option.value === text)) input.append(el('option', { value: text }, text));
    input.value = text;
  }
}

function inputsOf(node: Editor.Node, names: string[]): Map<string, Input> {
  const prefix = node._def.category === 'config' ? 'node-config-input' : 'node-input';
  const found = names.map((name) => [name, document.getElementById(`${prefix}-${name}`)] as const);
  return new Map(found.filter((entry): entry is [string, Input] => entry[1] !== null));
}

/**
 * The editor saves every input, which would fill in omitted fields and turn a checkbox's `${NAME}` into `true`. It
 * finds inputs by id, so those that the user left alone lose theirs just before.
 */
function keepUntouched(node: Editor.Node): Dialog {
  const names = Object.keys({ ...node._def.defaults, ...node._def.credentials });
  const opened = [...inputsOf(node, names).values()].map((input) => ({ input, shown: shownIn(input) }));
  return {
    save() {
      for (const { input, shown } of opened) if (shownIn(input) === shown) input.removeAttribute('id');
    },
  };
}

/** Registers a node type with the pack's look, `name` and `schemaVersion`, and a dialog that changes only what was edited. */
export function defineNode<Fields>(type: string, options: NodeOptions<Fields>): void {
  let dialogs: Dialog[] = [];
  const close = (): void => dialogs.splice(0).forEach((dialog) => dialog.close?.());
  RED.nodes.registerType<Fields>(type, {
    category: OWN_CATEGORY,
    color: '#8ec9cc',
    labelStyle() {
      return this.name ? 'node_label_italic' : '';
    },
    ...options,
    defaults: { name: { value: '' }, ...options.defaults, schemaVersion: { value: 1 } },
    oneditprepare() {
      const node = this as Editor.Node;
      for (const [name, input] of inputsOf(node, Object.keys(node._def.defaults))) {
        const field = node._def.defaults[name];
        if (!field?.type) show(input, node[name], field?.value);
      }
      dialogs = [options.open?.(this) ?? []].flat();
      dialogs.push(keepUntouched(node));
    },
    oneditsave() {
      for (const dialog of dialogs) dialog.save?.();
      close();
    },
    oneditcancel: close,
    oneditdelete: close,
  });
}
