/** Whether an operation changes something at the Thing, and so must never be sent twice. */
export function isCommand(op: string): boolean {
  return /^(write|invoke|cancel)/.test(op);
}
