// The points at which the core asks every integration. One that throws or answers with nonsense is passed over.
import { isObject, type JsonObject } from '../support/json';
import type { AffordanceContext, Integration } from './integration';
import type { MqttTranslator } from './mqtt';
import { guarded, integrations } from './registry';
import type { ThingModel } from './thing-model';

const unchanged = (text: string): string => text;

export function thingModels(): ThingModel[] {
  const checked = (model: ThingModel): ThingModel => {
    if (typeof model?.id === 'string' && typeof model.title === 'string' && isObject(model.document)) return model;
    throw new Error('each model needs an id, a title and a document');
  };
  return integrations().flatMap(
    (each) => guarded(each, 'thingModels', () => each.thingModels?.().map(checked), unchanged) ?? [],
  );
}

export function amendAffordance(affordance: JsonObject, context: AffordanceContext): JsonObject {
  for (const each of integrations()) {
    if (!each.amendAffordance) continue;
    const amended = guarded(each, 'amendAffordance', () => each.amendAffordance?.(affordance, context));
    if (isObject(amended) && !(amended instanceof Promise)) affordance = amended;
  }
  return affordance;
}

export function isUnauthorized(refusal: unknown): boolean {
  return integrations().some((each) => guarded(each, 'isUnauthorized', () => each.isUnauthorized?.(refusal)) === true);
}

/** The first translator whose term passes the test. */
export function findTranslator(
  isWanted: (term: string) => boolean,
): { readonly integration: Integration; readonly translator: MqttTranslator } | undefined {
  for (const integration of integrations()) {
    const translator = integration.mqttTranslators?.find(({ term }) => isWanted(term));
    if (translator) return { integration, translator };
  }
  return undefined;
}
