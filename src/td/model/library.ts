import { messageOf, WotError } from '../../errors';
import { isObject, type JsonObject } from '../../support/json';
import { joinReference, resolveReference, splitReference, withoutUserinfo } from '../../support/url-reference';
import { budget, measure } from '../bounds';
import { isThingDescription } from '../identity';

export interface ModelOptions {
  /** Where the model came from, which is what its relative references resolve against. */
  readonly url?: string | undefined;
  /** Gives the parsed document at an absolute URL. */
  readonly load: (url: string) => Promise<unknown>;
}

export interface Model {
  readonly document: JsonObject;
  readonly url: string | undefined;
}

/** A model's URL without the parts that may hold a secret. */
export function nameOf(url: string | undefined): string {
  if (!url) return 'this model';
  return joinReference({ ...withoutUserinfo(splitReference(url)), query: '', fragment: '' }).slice(0, 300);
}

/** The documents that one model pulls in, each loaded once. */
export class Library {
  private readonly documents = new Map<string, JsonObject>();
  private readonly countUse = budget('the number of documents and references in the Thing Model', 'modelExpansion');
  private readonly countSize = budget('the size of the Thing Model with all that it refers to', 'tdSize');

  constructor(
    root: Model,
    private readonly load: ModelOptions['load'],
  ) {
    if (root.url) this.documents.set(root.url, root.document);
  }

  /** Counts one more copy of a document, or of a part of one. */
  count(part: unknown): void {
    this.countUse(1);
    this.countSize(measure(part));
  }

  async open(href: string, from: Model): Promise<Model> {
    const reference = resolveReference(splitReference(href.trim()), from.url ? splitReference(from.url) : undefined);
    if (!reference.scheme) {
      const remedy = 'give the Thing the URL of the model, or make the reference absolute';
      throw new WotError('invalid-td', `the model refers to ${nameOf(href)}, which is relative; ${remedy}`);
    }
    const url = joinReference({ ...reference, fragment: '' });
    const document = this.documents.get(url) ?? (await this.fetch(url));
    this.documents.set(url, document);
    return { document, url };
  }

  private async fetch(url: string): Promise<JsonObject> {
    let document: unknown;
    try {
      document = await this.load(url);
    } catch (error) {
      throw new WotError(
        'invalid-td',
        `the model refers to ${nameOf(url)}, which cannot be loaded: ${messageOf(error)}`,
      );
    }
    if (!isThingDescription(document) && !(isObject(document) && isObject(document.schemaDefinitions))) {
      throw new WotError('invalid-td', `the model refers to ${nameOf(url)}, which is not a Thing Model`);
    }
    this.count(document);
    return document;
  }
}
