import { type FSWatcher, promises as fs, type Stats, watch } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, toWotError, WotError } from '../errors';
import { limits } from '../limits';
import { getMember, type JsonObject } from '../support/json';
import { declaredIdOf } from '../td/identity';
import { parseDocument } from '../td/text';
import { intervals } from './intervals';
import { entriesOf, isDescription } from './listing';
import { tooLarge } from './listing-text';
import { Repeater } from './repeat';
import type { Source, SourceSink, StartSource } from './source';

const TD_FILE = /\.(json|jsonld|jsontd|jsonc|td|ya?ml)$/i;
/** Saving a file makes a burst of events, and may take it away for a moment. */
const SETTLE = 150;
/** Each takes a watch, of which the system has a limited number. */
const MOST_FOLDERS = 1_000;

function isSkipped(name: string): boolean {
  return name.startsWith('.') || name === 'node_modules';
}

/** The declared id of each TD in a file, by its key. */
type Contents = ReadonlyMap<string, string | undefined>;

/** Watches a folder and those below it. It is also scanned now and then, since network shares give no events. */
class Folder implements Source {
  private readonly watchers = new Map<string, FSWatcher>();
  /** By path: the version that was last read, and what it held. */
  private readonly files = new Map<string, { version: string; contents: Contents }>();
  private readonly repeater = new Repeater(
    () => this.scan(),
    (error) => this.sink.state({ state: 'failed', error }),
  );
  /** How many this scan has entered. */
  private folders = 0;
  private stopped = false;

  constructor(
    private readonly root: string,
    private readonly sink: SourceSink,
  ) {
    this.repeater.runWithin();
  }

  stop(): void {
    this.stopped = true;
    this.repeater.stop();
    for (const watcher of this.watchers.values()) watcher.close();
  }

  private async scan(): Promise<number> {
    const seen = new Set<string>();
    this.folders = 0;
    const failure = await this.scanFolder(this.root, seen).then(() => undefined, unreadable);
    if (this.stopped) return Infinity;
    for (const file of this.files.keys()) if (!seen.has(file)) this.files.delete(file);
    for (const [identity, watcher] of this.watchers) {
      if (seen.has(identity)) continue;
      watcher.close();
      this.watchers.delete(identity);
    }
    const keys = [...this.files].flatMap(([file, { contents }]) => [this.keyOf(file), ...contents.keys()]);
    this.sink.retain(new Set([...keys, ...this.reportDuplicateIds()]));
    if (failure) throw failure;
    this.sink.state({ state: 'ready' });
    return Math.max(intervals.folder, seen.size * 10);
  }

  /** Files with one id count as one Thing, as when a TD was copied for a second device. The user is told. */
  private reportDuplicateIds(): string[] {
    const firsts = new Map<string, string>();
    const reported: string[] = [];
    for (const [key, id] of [...this.files.values()].flatMap(({ contents }) => [...contents])) {
      if (id === undefined) continue;
      const first = firsts.get(id) ?? key;
      firsts.set(id, first);
      if (first === key) continue;
      const text = `it has the same id as ${first}, so the two count as one Thing; give each an id of its own`;
      reported.push(`${key} (id)`);
      this.sink.refused(`${key} (id)`, new WotError('invalid-td', text));
    }
    return reported;
  }

  /** `seen` gathers the paths of files and the identities of folders, so that a loop of links ends. */
  private async scanFolder(folder: string, seen: Set<string>): Promise<void> {
    const { dev, ino, birthtimeMs } = await fs.stat(folder, { bigint: true });
    const identity = `${dev} ${ino} ${birthtimeMs} ${await fs.realpath(folder)}`;
    if (seen.has(identity) || this.stopped) return;
    if (++this.folders > MOST_FOLDERS) throw new WotError('overloaded', `at most ${MOST_FOLDERS} folders are read`);
    seen.add(identity);
    this.watch(folder, identity);
    for (const entry of await fs.readdir(folder, { withFileTypes: true })) {
      if (this.stopped) return;
      if (isSkipped(entry.name) || (entry.isFile() && !TD_FILE.test(entry.name))) continue;
      const file = path.join(folder, entry.name);
      try {
        const stats = await fs.stat(file);
        if (stats.isDirectory()) await this.scanFolder(file, seen);
        else if (stats.isFile() && TD_FILE.test(file)) await this.read(file, stats, seen);
      } catch (error) {
        if (getMember(error, 'code') === 'ENOENT' || this.stopped) continue;
        seen.add(file);
        this.files.set(file, { version: '', contents: this.files.get(file)?.contents ?? new Map() });
        this.sink.refused(this.keyOf(file), toWotError(error, 'invalid-td'));
      }
    }
  }

  private watch(folder: string, identity: string): void {
    if (this.watchers.has(identity)) return;
    try {
      const watcher = watch(folder, { persistent: false }, () => this.repeater.runWithin(SETTLE));
      this.watchers.set(
        identity,
        watcher.on('error', () => this.watchers.delete(identity)),
      );
    } catch {
      // The system is out of watches, or cannot watch here. The periodic scan still sees every change.
    }
  }

  private keyOf(file: string): string {
    return path.relative(this.root, file);
  }

  /** A file that is broken, as while it is being written, is refused, and what it last held stays. */
  private async read(file: string, { size, mtimeMs, ctimeMs, ino }: Stats, seen: Set<string>): Promise<void> {
    const version = `${size} ${mtimeMs} ${ctimeMs} ${ino}`;
    const earlier = this.files.get(file);
    if (earlier?.version === version) return void seen.add(file);
    const text = size > limits.tdSize ? undefined : await fs.readFile(file);
    if (this.stopped) return;
    seen.add(file);
    try {
      if (!text) throw tooLarge();
      this.files.set(file, { version, contents: this.report(this.keyOf(file), text) });
    } catch (error) {
      this.files.set(file, { version, contents: earlier?.contents ?? new Map() });
      this.sink.refused(this.keyOf(file), toWotError(error, 'invalid-td'));
    }
  }

  /** A TD from a file has no URL: nothing that is discovered can lead back to a file. */
  private report(key: string, text: Buffer): Contents {
    const document = parseDocument(text, /\.ya?ml$/i.test(key) ? 'application/yaml' : undefined);
    const held = descriptionsIn(document, key);
    for (const [own, td] of held) this.sink.found(own, { document: td, url: undefined });
    if (!held.has(key)) this.sink.lost(key);
    return new Map([...held].map(([own, td]) => [own, declaredIdOf(td)]));
  }
}

function descriptionsIn(document: unknown, key: string): Map<string, JsonObject> {
  if (isDescription(document)) return new Map([[key, document]]);
  const listed = [...(entriesOf(document) ?? [])].flatMap(({ label, value }) =>
    isDescription(value) ? [[`${key} ${label}`, value] as const] : [],
  );
  const isEmptyList = Array.isArray(document) && document.length === 0;
  if (listed.length === 0 && !isEmptyList) throw new WotError('invalid-td', 'this is not a Thing Description');
  return new Map(listed);
}

function unreadable(error: unknown): WotError {
  const code = getMember(error, 'code');
  if (code === 'ENOTDIR')
    return new WotError('unreachable', 'the path is that of a file; give the folder that holds it');
  const why =
    code === 'ENOENT' ? 'does not exist; it is read as soon as it does' : `cannot be read: ${messageOf(error)}`;
  return new WotError('unreachable', `the folder ${why}`);
}

export const startFolder: StartSource = ({ url, sink }) => {
  const folder = /^file:/i.test(url) ? fileURLToPath(url) : url.replace(/^~(?=$|[\\/])/, homedir());
  return new Folder(path.resolve(folder), sink);
};
