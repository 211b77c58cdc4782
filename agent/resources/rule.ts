import type { z } from 'zod';

/** One constraint in both languages: CEL for the API server, and TypeScript for the agent. */
export interface Rule<T> {
  readonly message: string;
  readonly cel: string;
  readonly holds: (value: T) => boolean;
}

/** Adds rules to a schema. Call it after `describe`, and before `optional` or `default`. */
export function withRules<Schema extends z.ZodType>(
  schema: Schema,
  ...rules: Rule<z.output<Schema>>[]
): Schema {
  const refined = rules.reduce(
    (result, { holds, message }) =>
      result.refine(holds, { message, when: ({ issues }) => issues.length === 0 }),
    schema,
  );
  return refined.meta({
    ...schema.meta(),
    'x-kubernetes-validations': rules.map(({ cel, message }) => ({ rule: cel, message })),
  });
}

export function exactlyOneOf<T extends object>(...fields: (keyof T & string)[]): Rule<T> {
  return {
    message: `must have exactly one of ${fields.join(', ')}`,
    cel: `[${fields.map((field) => `has(self.${field})`).join(', ')}].exists_one(given, given)`,
    holds: (value) => fields.filter((field) => value[field] !== undefined).length === 1,
  };
}
