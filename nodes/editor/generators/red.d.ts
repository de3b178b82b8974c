// What the generators use of Node-RED's editor, beyond the shared declarations.
declare namespace Editor {
  /** A group is placed by its top left corner, anything else by its centre. */
  interface Placed {
    type: string;
    x?: number;
    y?: number;
    w?: number;
    h?: number;
  }

  interface Nodes {
    filterNodes(filter: { z: string }): (Node & Placed)[];
    groups(z: string): Placed[];
    junctions(z: string): Placed[];
    subflow(id: string): { in: Placed[]; out: Placed[]; status?: Placed } | undefined;
  }

  interface View {
    calculateNodeDimensions(node: object): [width: number, height: number];
    reveal(id: string, highlight?: boolean): void;
  }
}
