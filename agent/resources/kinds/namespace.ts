import { z } from 'zod';
import { defineKind } from '../kind.js';
import { labels, metadata } from '../metadata.js';

/** The API server gives every namespace this label, so manifests get it too. */
export const NAME_LABEL = 'kubernetes.io/metadata.name';

const schema = z.object({
  metadata: metadata.extend({ labels }).overwrite((fields) => ({
    ...fields,
    labels: { ...fields.labels, [NAME_LABEL]: fields.name },
  })),
});
export type Namespace = z.output<typeof schema>;

export const Namespace = defineKind({
  apiVersion: 'v1',
  name: 'Namespace',
  plural: 'namespaces',
  namespaced: false,
  schema,
});
