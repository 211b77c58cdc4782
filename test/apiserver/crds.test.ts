import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RoutingInstance } from '../../agent/resources/kinds/routing-instance.js';
import { Secret } from '../../agent/resources/kinds/secret.js';
import { StaticRoute } from '../../agent/resources/kinds/static-route.js';
import { INPUT_KINDS } from '../../agent/resources/registry.js';
import { doc, parsed } from '../../agent/resources/testing/documents.js';
import { INVALID, VALID } from '../../agent/resources/testing/schema-cases.js';
import { Manifest } from '../../agent/sources/folder/manifest.js';
import { RealApi } from './testing/real-api.js';

const api = new RealApi();

test.each(Object.entries(VALID))('the API server accepts %s, as we do', async (_, document) => {
  expect(parsed(await api.create(document)).spec).toEqual(parsed(document).spec);
});

test.each(Object.entries(INVALID))('the API server refuses %s, as we do', async (_, [document]) => {
  await expect(api.create(document)).rejects.toThrow(/: (400|422) /);
});

test('kubectl knows our short names, columns and descriptions', async () => {
  await api.create(doc('RoutingInstance', 'blue', { namespaces: ['shop'] }));
  await api.create(VALID['a gateway']);
  const { store, reporter } = await api.node('n1');
  reporter.report(RoutingInstance, store.get(RoutingInstance, 'blue')!, {
    namespaces: ['bank', 'shop'],
  });
  reporter.report(StaticRoute, store.list(StaticRoute)[0], {});
  await expect
    .poll(() => api.server.kubectl(['get', 'vrf']))
    .toMatch(/NAMESPACES +SUBNETS +EGRESS +READY +REASON +AGE\nblue +bank,shop +Masquerade/);
  expect((await api.get(RoutingInstance, 'blue')).status.namespaces).toEqual(['bank', 'shop']);
  await expect
    .poll(() => api.server.kubectl(['get', 'podrouter']))
    .toMatch(/blue +0\.0\.0\.0\/0 +172\.16\.0\.1 +True/);
  expect(await api.server.kubectl(['explain', 'sroute.spec.nextHop.discard'])).toContain(
    'Drop silently.',
  );
});

test('what kubectl prints of every kind reads as a manifest, the same as through a watch', async () => {
  const sample = 'agent/sources/folder/fixtures/every-kind.yaml';
  await api.server.kubectl(['apply', '-f', '-'], readFileSync(sample, 'utf8'));
  const plurals = INPUT_KINDS.map(({ plural }) => plural).join();
  const printed = await api.server.kubectl([
    'get',
    plurals,
    '-A',
    '-o=yaml',
    '--show-managed-fields',
  ]);
  const manifest = Manifest.read('printed', () => printed);
  expect([...manifest.damage, ...manifest.declarations.flatMap(({ errors }) => errors)]).toEqual(
    [],
  );
  expect(new Set(manifest.declarations.map(({ kind }) => kind))).toEqual(new Set(INPUT_KINDS));
  const { store, source } = await api.node('n1');
  for (const { kind, key, object } of manifest.declarations) {
    const isSecret = kind === Secret;
    const read = isSecret
      ? await source.fetchSecret!(object!.metadata as any)
      : store.get(kind, key);
    expect(read).toEqual(object);
  }
  expect(INPUT_KINDS.flatMap((kind) => store.refusals(kind))).toEqual([]);
});

test('an agent can read the Secrets that the chart lists, and no other', async () => {
  const { source } = await api.node('n1');
  await api.server.kubectl(['-n', 'shop', 'create', 'secret', 'generic', 'other']);
  await expect(source.fetchSecret!({ namespace: 'shop', name: 'other' })).rejects.toThrow('403');
});
