import type { Route } from '../binding';
import type { BlockMember } from './block-layout';
import { badForm } from './location';

/** The form's terms, or else those of its Thing. */
export function blockLimitsOf({ form, thing }: Route): Omit<BlockMember, 'range'> {
  const limit = (term: string, least: number): number | undefined => {
    const value = form.terms[term] ?? thing?.document[term];
    if (value === undefined || (Number.isInteger(value) && Number(value) >= least)) return value as number | undefined;
    throw badForm(`${term} must be a whole number, ${least} or more`);
  };
  return { maxGap: limit('tw:maxGap', 0) ?? 0, maxQuantity: limit('tw:maxQuantity', 1) ?? Infinity };
}
