import { z } from 'zod';
import { dnsLabel, objectName } from './fields.js';

export type Labels = Readonly<Record<string, string>>;

export const labels = z.record(z.string(), z.string()).default({});

export const metadata = z.object({
  name: objectName,
  /** Absent on cluster-scoped kinds. */
  namespace: dnsLabel.optional(),
  /** Tells an object from an earlier one of the same name. Empty if a manifest gives none. */
  uid: z.string().default(''),
});
export type Metadata = z.output<typeof metadata>;

/** For kinds whose status must say which version of the spec it describes. */
export const versionedMetadata = metadata.extend({ generation: z.int().optional() });

/** For kinds of which the oldest object wins a conflict. */
export const seniorityMetadata = versionedMetadata.extend({
  creationTimestamp: z
    .string()
    .nullable()
    .transform((time) => time ?? undefined)
    .optional(),
});
export type SeniorityMetadata = z.output<typeof seniorityMetadata>;

/** Keeps only the named labels or annotations, so that changes to the others go unnoticed. */
export function onlyKeys<Key extends string>(
  ...keys: Key[]
): z.ZodType<Partial<Record<Key, string>>> {
  const shape = Object.fromEntries(keys.map((key) => [key, z.string().optional()]));
  const schema: z.ZodType = z.object(shape).default({});
  return schema as z.ZodType<Partial<Record<Key, string>>>;
}
