import { formatPointer } from '../../support/json-pointer';
import type { Path } from '../layout';
import type { Finding } from '../thing';

/** More would help nobody, and a TD made of faults would fill the memory with them. */
const MAX_FINDINGS = 500;
const MAX_NAME_LENGTH = 1024;

export class Findings {
  readonly list: Finding[] = [];
  private readonly seen = new Set<string>();

  /** Returns the message, which is also the `problem` of what it is about. */
  error(path: Path, message: string): string {
    this.add('error', path, message);
    return message;
  }

  warn(path: Path, message: string): void {
    this.add('warning', path, message);
  }

  private add(severity: Finding['severity'], path: Path, reason: string): void {
    if (this.list.length >= MAX_FINDINGS) return;
    const pointer = formatPointer(path.map((name) => name.slice(0, MAX_NAME_LENGTH)));
    if (this.seen.has(pointer + reason)) return;
    this.seen.add(pointer + reason);
    this.list.push({ severity, pointer, message: `${reason.charAt(0).toUpperCase()}${reason.slice(1)}.` });
  }
}

/** A name from the TD, short enough for a message. */
export function quote(name: string): string {
  return `"${name.length > 80 ? `${name.slice(0, 80)}…` : name}"`;
}
