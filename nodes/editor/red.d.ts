// The parts of Node-RED's editor that the pack uses, as they are in 4.1 and 5. @types/node-red describes 1.x, and
// leaves most of them untyped. These interfaces merge, so a folder may declare more in a file of its own.
declare const RED: Editor.Api;

declare namespace Editor {
  type Translate = (key: string, values?: Record<string, unknown>) => string;

  /** A node as it stands in a flow file. */
  interface FlowNode {
    id: string;
    type: string;
    [field: string]: unknown;
  }

  interface NodeBase {
    id: string;
    type: string;
    z?: string;
    /** Disabled. */
    d?: boolean;
    name?: string;
    /** Its width, once it has been drawn. */
    w?: number;
    resize?: boolean;
    dirty?: boolean;
    /** Undefined until it is validated. */
    valid?: boolean;
    /** Of a config node. */
    users?: NodeBase[];
    /** Loaded when its dialog first opens. A stored password shows only as `has_<name>`. */
    credentials?: Record<string, string | boolean | undefined>;
    _def: Definition;
    /** Looks in the node's own catalogue. */
    _: Translate;
  }

  /** A hand-written flow may leave out any field. */
  type Node<Fields = Record<string, unknown>> = NodeBase & Partial<Fields>;

  interface FieldDefinition<Fields> {
    value: unknown;
    required?: boolean;
    /** The type of a config node. */
    type?: string;
    label?: string;
    /** A string says what is wrong, but only from a function that declares both parameters. It is shown as HTML. */
    validate?(this: Node<Fields>, value: unknown, options: { label?: string }): boolean | string;
  }

  interface Definition<Fields = Record<string, unknown>> {
    category: string;
    defaults: { [Name in keyof Fields]-?: FieldDefinition<Fields> };
    credentials?: Record<string, { type: 'text' | 'password' }>;
    /** False for a config node that is never reported as unused. */
    hasUsers?: boolean;
    color?: string;
    icon?: string;
    align?: 'left' | 'right';
    inputs?: number;
    outputs?: number;
    paletteLabel?: string | (() => string);
    label?(this: Node<Fields>): string;
    labelStyle?(this: Node<Fields>): string;
    outputLabels?(this: Node<Fields>, index: number): string;
    onadd?(this: Node<Fields>): void;
    oneditprepare?(this: Node<Fields>): void;
    oneditsave?(this: Node<Fields>): void;
    oneditcancel?(this: Node<Fields>): void;
    oneditdelete?(this: Node<Fields>): void;
    /** Added by the editor. */
    set?: NodeSet;
    _?: Translate;
  }

  interface NodeSet {
    id: string;
    module: string;
    name: string;
    types: string[];
    enabled: boolean;
    added?: boolean;
  }

  interface HistoryEvent {
    t: string;
    dirty?: boolean;
    nodes?: unknown;
    events?: HistoryEvent[];
    [detail: string]: unknown;
  }

  interface Nodes {
    registerType<Fields>(type: string, definition: Definition<Fields>): void;
    getType(type: string): Definition | undefined;
    id(): string;
    node(id: string): Node | undefined;
    eachConfig(visit: (node: Node) => void): void;
    filterNodes(filter: { type: string }): Node[];
    import(nodes: FlowNode[], options?: { markChanged?: boolean }): unknown;
    dirty(dirty?: boolean): boolean;
    getNodeSet(id: string): NodeSet | undefined;
    addNodeSet(set: NodeSet): void;
    removeNodeSet(id: string): void;
  }

  interface Events {
    on(event: 'nodes:add' | 'nodes:change' | 'nodes:remove' | 'editor:save', listener: (node: Node) => void): void;
    on(event: string, listener: () => void): void;
    off(event: string, listener: (...values: never[]) => void): void;
    emit(event: string, ...values: unknown[]): void;
  }

  interface Comms {
    subscribe<Data>(topic: string, listener: (topic: string, data: Data) => void): void;
    unsubscribe<Data>(topic: string, listener: (topic: string, data: Data) => void): void;
    on(event: 'connect', listener: () => void): void;
  }

  interface History {
    push(event: HistoryEvent): void;
    peek(): HistoryEvent | undefined;
    replace(event: HistoryEvent): void;
  }

  interface View {
    redraw(updateActive?: boolean): void;
    importNodes(nodes: FlowNode[], options: { touchImport?: boolean; notify?: boolean }): unknown;
    focus(): void;
  }

  interface Workspaces {
    active(): string;
    isLocked(): boolean;
  }

  interface Dialogs {
    validateNode(node: NodeBase): boolean;
    editConfig(field: string, type: string, id: string): void;
    editJSON(options: { value: string; complete(text: string): void }): void;
  }

  interface Popover {
    /** A string given here is shown as text. */
    tooltip(target: JQuery, content: string): void;
  }

  interface Settings {
    context?: { default: string; stores: string[] };
    paletteCategories?: string[];
    theme(path: 'palette.categories'): string[] | { order?: string[] } | undefined;
    /** In the browser's own storage. */
    getLocal(key: string): string | null | undefined;
    setLocal(key: string, value: string): void;
  }

  interface Sidebar {
    help: { show(type: string): void };
  }

  interface Utils {
    getNodeLabel(node: NodeBase, fallback?: string): string;
    validateTypedProperty(value: unknown, type: string, options?: { label?: string }): boolean | string;
  }

  interface Api {
    _: Translate;
    comms: Comms;
    editor: Dialogs;
    events: Events;
    history: History;
    nodes: Nodes;
    /** A string would be shown as HTML, so this takes only elements. */
    notify(content: JQuery, options?: { type?: 'success' | 'warning' | 'error'; timeout?: number }): void;
    palette: { remove(type: string): void };
    plugins: { registerPlugin(id: string, definition: object): void };
    popover: Popover;
    settings: Settings;
    sidebar: Sidebar;
    user: { hasPermission(permission: string): boolean };
    utils: Utils;
    view: View;
    workspaces: Workspaces;
  }

  interface InputType {
    value: string;
    label?: string;
    /** An image's path. */
    icon?: string;
    hasValue?: boolean;
    validate?(value: string): boolean;
  }
}

interface JQuery {
  typedInput(options: { types: (string | Editor.InputType)[]; default?: string; typeField?: string }): this;
  typedInput(method: 'type' | 'value'): string;
  typedInput(method: 'type' | 'value', value: string): this;
  typedInput(method: 'types', types: (string | Editor.InputType)[]): this;
  editableList(method: 'removeItem', item: unknown): this;
}
