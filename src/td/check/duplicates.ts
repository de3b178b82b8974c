import { type Findings, quote } from '../normalise/findings';

/** Parsing keeps the last of two members with one name, so only the text shows them. */
export function checkDuplicateNames(text: string, findings: Findings): void {
  // YAML refuses such a document by itself.
  if (!/^\s*[{/]/.test(text)) return;
  const { visit } = require('jsonc-parser') as typeof import('jsonc-parser');
  const open: Set<string>[] = [];
  visit(text, {
    onObjectBegin: () => void open.push(new Set()),
    onObjectEnd: () => open.pop(),
    onObjectProperty(name, _offset, _length, line, _column, pathOf) {
      const names = open.at(-1);
      if (names?.has(name)) {
        findings.error(
          [...pathOf().map(String), name],
          `${quote(name)} appears again in line ${line + 1}, and only the last one counts`,
        );
      }
      names?.add(name);
    },
  });
}
