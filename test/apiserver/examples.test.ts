import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { EXAMPLE_MANIFESTS } from '../project/testing/manual.js';
import { RealApi } from './testing/real-api.js';

const api = new RealApi();

/** The namespaces that the examples take for granted, each ready for pods. */
async function createNamespacesOf(documents: any[]) {
  for (const namespace of new Set(
    documents.map(({ metadata }) => metadata.namespace ?? 'default'),
  )) {
    const items = [
      { apiVersion: 'v1', kind: 'Namespace', metadata: { name: namespace } },
      { apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: 'default', namespace } },
    ];
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    await api.server.kubectl(['apply', '-f', '-'], list);
  }
}

test.each(EXAMPLE_MANIFESTS)('kubectl applies the manifest at $place', async ({ text }) => {
  const documents = parseAllDocuments(text).map((document) => document.toJS());
  await createNamespacesOf(documents);
  const applied = await api.server.kubectl(['apply', '--validate=strict', '-f', '-'], text);
  // No controller runs here to finish a deletion, so namespaces stay.
  const items = documents.filter(({ kind }) => kind !== 'Namespace');
  const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
  await api.server.kubectl(['delete', '--wait=false', '-f', '-'], list);
  expect(applied.split('\n')).toHaveLength(documents.length);
});
