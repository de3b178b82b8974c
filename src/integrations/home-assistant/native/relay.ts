import type { AffordanceInfo, ThingHandle } from '../../../index';
import { fixedInputOf } from '../entities';
import type { NativeCommand, NativeEntity, ValueOf } from './entity';

/** Carries the states of one TD's native entities out, and their commands in. */
export class NativeRelay {
  private readonly values = new Map<string, unknown>();
  private readonly valueOf: ValueOf = (property) => property && this.values.get(property.name);

  constructor(
    readonly entities: readonly NativeEntity[],
    private readonly handle: ThingHandle,
    private readonly publish: (key: string, state: string) => void,
  ) {}

  /** The keys of the properties to observe. */
  get sources(): string[] {
    return this.entities.flatMap(({ sources }) => sources.map(({ name }) => name));
  }

  next(name: string, value: unknown): void {
    const entities = this.entities.filter(({ sources }) => sources.some((source) => source.name === name));
    if (entities.length === 0) return;
    this.values.set(name, value);
    for (const { key, state } of entities.flatMap(({ features }) => features)) {
      const text = state?.of(this.valueOf);
      if (text !== undefined) this.publish(key, text);
    }
  }

  /** Resolves with the polled properties that it may have changed. */
  async run(isFor: (key: string) => boolean, payload: string): Promise<AffordanceInfo[]> {
    for (const { main, features, sources } of this.entities) {
      const feature = features.find(({ key }) => isFor(key));
      if (!feature?.command) continue;
      let command: NativeCommand;
      try {
        command = feature.command.of(payload, this.valueOf);
      } catch (error) {
        throw this.handle.explain(error, main.kind === 'action' ? 'invoke' : 'write', main.name);
      }
      await this.send(command);
      return sources.filter(({ isPolled }) => isPolled);
    }
    return [];
  }

  private send(command: NativeCommand): Promise<unknown> {
    const { handle } = this;
    if (!Array.isArray(command)) return handle.invokeAction(command.name, command.value && fixedInputOf(command.value));
    const writes = command.map(([{ name }, value]) => [name, value] as const);
    return writes.length === 1
      ? handle.writeProperty(...writes[0]!)
      : handle.writeProperties(Object.fromEntries(writes));
  }
}
