import { parsePointer } from '../support/json-pointer';
import type { Path } from './layout';

function decode(fragment: string): string {
  try {
    return decodeURIComponent(fragment);
  } catch {
    return fragment;
  }
}

/** The path that a URI fragment names by RFC 6901, then its names as they stand: some tools escape keys too. */
export function readingsOf(fragment: string): [Path, ...Path[]] {
  const standard = parsePointer(decode(fragment));
  return /[~%]/.test(fragment) ? [standard, fragment.replace(/^\//, '').split('/')] : [standard];
}
