import { z } from 'zod';
import type { Labels } from './metadata.js';
import { withRules } from './rule.js';

const LABEL_NAME = '[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?';
const labelKey = z
  .string()
  .max(317)
  .regex(new RegExp(`^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?${LABEL_NAME}$`), 'must be a label key');
const labelValue = z
  .string()
  .max(63)
  .regex(new RegExp(`^(${LABEL_NAME})?$`), 'must be a label value');

const requirement = withRules(
  z.strictObject({
    key: labelKey.describe('The label to test.'),
    operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']).describe('How to test it.'),
    values: z.array(labelValue).optional().describe('The values for In and NotIn.'),
  }),
  {
    message: 'In and NotIn need values; Exists and DoesNotExist take none',
    cel: "(self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)",
    holds: ({ operator, values = [] }) => operator.endsWith('In') === values.length > 0,
  },
);

export const labelSelector = z.strictObject({
  matchLabels: z
    .record(z.string(), labelValue)
    .optional()
    .describe('Labels that must all be present, with these values.'),
  matchExpressions: z.array(requirement).max(256).optional().describe('Tests that must all pass.'),
});
export type LabelSelector = z.output<typeof labelSelector>;

/** As in Kubernetes, an empty selector matches everything, and NotIn matches an absent label. */
export function matchesSelector(selector: LabelSelector, labels: Labels): boolean {
  const { matchLabels = {}, matchExpressions = [] } = selector;
  return (
    Object.entries(matchLabels).every(([key, value]) => labels[key] === value) &&
    matchExpressions.every(({ key, operator, values = [] }) => {
      const present = Object.hasOwn(labels, key);
      if (operator === 'Exists') return present;
      if (operator === 'DoesNotExist') return !present;
      return (present && values.includes(labels[key])) === (operator === 'In');
    })
  );
}
