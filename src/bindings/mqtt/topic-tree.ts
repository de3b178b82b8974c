class Branch<T> {
  readonly children = new Map<string, Branch<T>>();
  values: readonly T[] = [];
}

/** Values by topic filter. Matching costs by the topic's depth, whatever the number of filters. */
export class TopicTree<T> {
  private readonly root = new Branch<T>();

  get isEmpty(): boolean {
    return this.root.children.size === 0;
  }

  add(filter: string, value: T): void {
    let branch = this.root;
    for (const level of filter.split('/')) {
      const child = branch.children.get(level) ?? new Branch<T>();
      branch.children.set(level, child);
      branch = child;
    }
    branch.values = [...branch.values, value];
  }

  delete(filter: string, value: T): void {
    const trail: [parent: Branch<T>, level: string, child: Branch<T>][] = [];
    let branch = this.root;
    for (const level of filter.split('/')) {
      const child = branch.children.get(level);
      if (!child) return;
      trail.push([branch, level, child]);
      branch = child;
    }
    branch.values = branch.values.filter((other) => other !== value);
    for (const [parent, level, child] of trail.reverse()) {
      if (child.values.length === 0 && child.children.size === 0) parent.children.delete(level);
    }
  }

  match(topic: string): T[] {
    const found: T[] = [];
    let branches = [this.root];
    // A filter that starts with a wildcard leaves out the broker's own `$` topics.
    let wildcardsApply = !topic.startsWith('$');
    for (const level of topic.split('/')) {
      const next: Branch<T>[] = [];
      for (const { children } of branches) {
        const same = level === '+' || level === '#' ? undefined : children.get(level);
        if (same) next.push(same);
        if (!wildcardsApply) continue;
        const any = children.get('+');
        if (any) next.push(any);
        const rest = children.get('#');
        if (rest) found.push(...rest.values);
      }
      if (next.length === 0) return found;
      branches = next;
      wildcardsApply = true;
    }
    for (const { values, children } of branches) found.push(...values, ...(children.get('#')?.values ?? []));
    return found;
  }
}
