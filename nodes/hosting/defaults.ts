// What blank fields stand for, in the runtime and in the dialogs.

/** The ms that a flow has to reply to an invocation. */
export function defaultTimeout(synchronous: boolean): number {
  return synchronous ? 10_000 : 3_600_000;
}
