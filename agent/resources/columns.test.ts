import { expect, test } from 'vitest';
import { summaryOf } from './columns.js';
import { customResourceDefinition } from './generate/crd.js';
import { KINDS } from './registry.js';
import { doc, kindOf, parsed } from './testing/documents.js';

test.each(KINDS.filter((kind) => kind.definition))('no column of $name prints JSON', (kind) => {
  const [version] = (customResourceDefinition(kind) as any).spec.versions;
  const columns = version.additionalPrinterColumns.filter(({ name }) => name !== 'Age');
  for (const { jsonPath } of columns) {
    let schema = version.schema.openAPIV3Schema;
    for (const step of jsonPath
      .replaceAll(/\[.*?\]/g, '.[]')
      .split('.')
      .slice(1)) {
      schema =
        step === '[]' ? schema.items : (schema.properties?.[step] ?? schema.additionalProperties);
    }
    expect([jsonPath, schema.type]).toEqual([jsonPath, expect.stringMatching(/string|integer/)]);
  }
});

const summary = (document, namespaces?) =>
  summaryOf(kindOf(document), parsed(document), namespaces);

test.each([
  [{ via: '172.16.0.1' }, '172.16.0.1'],
  [{ multipath: [{ via: '172.16.0.1', interface: 'a' }, { interface: 'b' }] }, '172.16.0.1 on a,b'],
  [{ reject: true }, 'reject'],
  [{ discard: true }, 'discard'],
  [{ routingInstance: 'red' }, 'instance red'],
])('the next hop %j reads "%s"', (nextHop, text) => {
  const spec = { routingInstance: 'blue', prefix: '10.0.0.0/8', nextHop };
  expect(summary(doc('StaticRoute', 'r', spec))).toEqual({ nextHop: text });
});

test('a long list is cut short', () => {
  const blue = doc('RoutingInstance', 'blue', { subnets: ['10.0.0.0/24', 'fd00::/64'] });
  expect(summary(blue, ['a', 'b', 'c', 'd', 'e', 'f'])).toEqual({
    namespaces: 'a,b,c,d + 2 more',
    subnets: '10.0.0.0/24,fd00::/64',
  });
});
