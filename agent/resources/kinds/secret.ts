import { z } from 'zod';
import { defineKind } from '../kind.js';
import { metadata, onlyKeys } from '../metadata.js';

const credentials = onlyKeys('username', 'password');

const schema = z.object({
  metadata,
  type: z.string().optional(),
  immutable: z.boolean().optional(),
  data: credentials,
  stringData: credentials,
});
export type Secret = z.output<typeof schema>;

/** As in Kubernetes, `stringData` wins. */
export function valueIn(
  { data, stringData }: Secret,
  key: keyof Secret['data'],
): string | undefined {
  return stringData[key] ?? (data[key] && Buffer.from(data[key], 'base64').toString());
}

/** Holds PPP credentials. An agent never lists or watches these: it asks for each by name. */
export const Secret = defineKind({
  apiVersion: 'v1',
  name: 'Secret',
  plural: 'secrets',
  namespaced: true,
  schema,
});
