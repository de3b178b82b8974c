// What the sidebar uses of Node-RED's editor, beyond the shared declarations.
declare namespace Editor {
  interface SidebarTab {
    id: string;
    label: string;
    name: string;
    iconClass: string;
    content: HTMLElement;
    action: string;
    pinned: boolean;
  }

  interface Sidebar {
    addTab(tab: SidebarTab): void;
    show(id: string): void;
  }

  interface NodeBase {
    /** Added or edited since the last deploy. */
    changed?: boolean;
  }

  interface Nodes {
    /** The revision of the deployed flows that this editor started from. */
    version(revision?: string | null): string | null;
    /** Those flows, which a merge compares with. */
    originalFlow(flows: FlowNode[]): void;
    convertNode(node: NodeBase, options: { credentials: boolean }): FlowNode;
  }

  interface History {
    markAllDirty(): void;
  }

  interface View {
    scale(): number;
  }

  interface Workspaces {
    isLocked(id?: string): boolean;
  }

  interface Api {
    actions: { add(name: string, run: () => void, options?: { label: string }): void; invoke(name: string): void };
  }
}

interface JQuery {
  searchBox(options: { style: string; change(): void }): this;
  searchBox(method: 'count', text: string): this;
}
