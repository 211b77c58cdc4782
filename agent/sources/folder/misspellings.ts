import { z } from 'zod';
import { GROUP, type Kind } from '../../resources/kind.js';
import { ENVELOPE_FIELDS, isRecord, type FieldError } from '../../resources/parse.js';

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** Every field of Kubernetes' ObjectMeta. */
const METADATA_FIELDS = [
  'name',
  'generateName',
  'namespace',
  'selfLink',
  'uid',
  'resourceVersion',
  'generation',
  'creationTimestamp',
  'deletionTimestamp',
  'deletionGracePeriodSeconds',
  'labels',
  'annotations',
  'ownerReferences',
  'finalizers',
  'managedFields',
];

/** True if the words differ by case, and by one letter added, dropped, changed or swapped. */
export function isNearMiss(written: string, known: string): boolean {
  const [a, b] = [written.toLowerCase(), known.toLowerCase()];
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const restMatches = (skipA: number, skipB: number): boolean =>
    a.slice(at + skipA) === b.slice(at + skipB);
  const swapped = a[at] === b[at + 1] && a[at + 1] === b[at] && restMatches(2, 2);
  return swapped || restMatches(1, 0) || restMatches(0, 1) || restMatches(1, 1);
}

export interface Misspelling extends FieldError {
  /** The key may be just what its author meant, so it earns only a warning. */
  readonly isDoubtful?: true;
}

/** Maps whose keys the user chooses. */
const FREE_FORM = ['metadata.labels', 'metadata.annotations', 'data', 'stringData'];

const shapes = new Map<Kind, JsonSchema>();

/**
 * Finds the mistakes that the API server would have caught, and that a schema which drops unused
 * fields lets by. Where we do not know all of a foreign object's fields, only near misses of those
 * that we read count: Kubernetes adds fields with every release.
 */
export function misspeltFields(kind: Kind, document: Record<string, unknown>): Misspelling[] {
  let shape = shapes.get(kind);
  if (!shape) shapes.set(kind, (shape = z.toJSONSchema(kind.schema, { io: 'input' })));
  return [...unknownFields(shape, document, [])];
}

function* unknownFields(
  shape: unknown,
  value: unknown,
  path: PropertyKey[],
): Generator<Misspelling> {
  if (!isRecord(shape)) return;
  const { items, properties } = shape as JsonSchema;
  if (Array.isArray(value)) {
    for (const [position, item] of value.entries()) {
      yield* unknownFields(items, item, [...path, position]);
    }
  }
  if (!isRecord(value) || !properties) return;

  const complete = completeFieldList(path, Object.keys(properties));
  const known = complete ?? Object.keys(properties);
  for (const [field, child] of Object.entries(value)) {
    if (known.includes(field)) {
      yield* unknownFields(properties[field], child, [...path, field]);
      continue;
    }
    const meant = known.find((name) => isNearMiss(field, name));
    if (FREE_FORM.includes(path.join('.')) && !field.startsWith(`${GROUP}/`)) {
      // A key with no prefix is private to the user, however much it resembles another.
      if (meant?.includes('/'))
        yield { path: [...path, field], cause: `did you mean ${meant}?`, isDoubtful: true };
    } else if (meant)
      yield { path: [...path, field], cause: `unknown field: did you mean ${meant}?` };
    else if (complete) yield { path: [...path, field], cause: 'unknown field' };
  }
}

function completeFieldList(path: PropertyKey[], read: string[]): string[] | undefined {
  if (path.length === 0) return [...ENVELOPE_FIELDS, ...read];
  return path.length === 1 && path[0] === 'metadata' ? METADATA_FIELDS : undefined;
}
