import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { FUZZ_SEED } from '../../../stack/testing/random.js';
import { parseAllDocuments, stringify } from 'yaml';
import { INPUT_KINDS } from '../../resources/registry.js';
import { LIMITS } from './limits.js';
import { Manifest } from './manifest.js';
import { merge } from './merge.js';
import { decodeText } from './text.js';

const sample = readFileSync(new URL('fixtures/every-kind.yaml', import.meta.url), 'utf8');
const documents = parseAllDocuments(sample).map((document) => document.toJS());
const read = (input) =>
  merge([Manifest.read('m.yaml', () => decodeText(Buffer.from(input)))], new Map());
const clean = read(sample);
const utf16 = (text) => Buffer.from(text, 'utf16le');

test('the sample has every kind, and each parses its own output unchanged', () => {
  expect([...clean.errors, ...clean.warnings]).toEqual([]);
  expect([...clean.inForce.values()].map(({ kind }) => kind)).toEqual(INPUT_KINDS);
  for (const { kind, object } of clean.inForce.values()) {
    expect(kind.schema.parse(JSON.parse(JSON.stringify(object)))).toStrictEqual(object);
  }
});

const printedByKubectl = documents.map((document) => ({
  status: { conditions: [] },
  ...document,
  metadata: {
    ...document.metadata,
    creationTimestamp: null,
    resourceVersion: '7',
    managedFields: [{}],
  },
}));

test.each(
  Object.entries({
    'a byte-order mark': `\ufeff${sample}`,
    'marks left by cat': sample.replaceAll('---\n', '---\n\ufeff'),
    CRLF: sample.replaceAll('\n', '\r\n'),
    CR: sample.replaceAll('\n', '\r'),
    'UTF-16LE': utf16(`\ufeff${sample}`),
    'UTF-16BE': utf16(`\ufeff${sample}`).swap16(),
    'UTF-16LE with no mark': utf16(sample),
    'UTF-16BE with no mark': utf16(sample).swap16(),
    'empty documents': `---\n---\n# nothing\n---\n${sample}---\n...\n`,
    'identical copies': `${sample}---\n${sample}`,
    'kubectl output': stringify({
      apiVersion: 'v1',
      kind: 'List',
      metadata: { resourceVersion: '' },
      items: printedByKubectl,
    }),
    'JSON with tabs': JSON.stringify(
      { apiVersion: 'v1', kind: 'List', items: documents },
      null,
      '\t',
    ),
    'typed lists': documents
      .map(({ apiVersion, kind, ...item }) =>
        stringify({ apiVersion, kind: `${kind}List`, items: [item] }),
      )
      .join('---\n'),
    'another IPv6 spelling': sample.replace('fd00:b::/64', 'FD00:000B:0:0:0:0:0:0/64'),
    'a merge key': sample.replace('{routingInstance: blue,', '{<<: {routingInstance: blue},'),
    'a kind that is not ours': `${sample}---\napiVersion: apps/v1\nkind: Deployment\n`,
  }),
)('%s gives the clean result', (_, input) => {
  const { inForce, errors } = read(input);
  expect(errors).toEqual([]);
  expect(inForce).toEqual(clean.inForce);
});

const aliasBomb = [
  'a0: &a0 [x, x]',
  ...Array.from({ length: 40 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`),
].join('\n');

test.each(
  [
    [
      sample.replace('namespaces:', 'namespace:'),
      'm.yaml:7: RoutingInstance blue: spec.namespace: unknown field: did you mean namespaces?',
    ],
    [
      sample.replace('fd00:b::/64', 'fd00:b::1/64'),
      'm.yaml:12: RoutingInstance blue: spec.subnets[1]: fd00:b::1/64 has host bits set',
    ],
    [
      sample.replace('shop, labels', 'shop, lables'),
      'Namespace shop: metadata.lables: unknown field: did you mean labels?',
    ],
    [sample.replace('shop, labels', 'shop, tags'), 'metadata.tags: unknown field'],
    [sample.replace('podCIDR', 'podCidr'), 'spec.podCidr: unknown field: did you mean podCIDR?'],
    [
      sample.replace('  podSelector: {}\n  ingress', '  podSelector: {}\ningress'),
      'NetworkPolicy shop/web: ingress: unknown field',
    ],
    [
      sample.replace('podrouter.io/address', 'podrouter.io/adress'),
      'did you mean podrouter.io/address?',
    ],
    [
      sample.replace('kind: NetworkPolicy', 'kind: NetworkPolcy'),
      'kind: did you mean NetworkPolicy?',
    ],
    [
      sample.replace('kind: RoutingInstance', 'kind: VRF'),
      'm.yaml:2: kind: podrouter.io has no kind VRF',
    ],
    [sample.replace('v1alpha1', 'v1'), 'apiVersion: must be podrouter.io/v1alpha1'],
    [sample.replace('  name: blue\n', ''), 'metadata.name: is required'],
    [sample.replace('---\n', ''), 'm.yaml:13: apiVersion is given twice: is a --- missing?'],
    [sample.replace('  name: blue', '\tname: blue'), 'm.yaml:5: not valid YAML or JSON: Tabs'],
    [
      `${sample}---\n${sample.replace('[shop]', '[bank]')}`,
      'RoutingInstance blue is declared differently at m.yaml:2',
    ],
    [JSON.stringify(documents[0]).slice(0, -5), 'not valid YAML or JSON'],
    [
      sample.replace('kind: ', 'kind:\u00a0'),
      'm.yaml:3: not valid YAML or JSON: replace the no-break',
    ],
    [
      `\`\`\`yaml\n${sample}\`\`\`\n`,
      'm.yaml:1: not valid YAML or JSON: remove the Markdown fence',
    ],
    [`// note\n${JSON.stringify(documents[0], null, 2)}`, 'a comment starts with #'],
    [JSON.stringify(documents), 'expected an object with apiVersion and kind'],
    [Buffer.from(sample, 'latin1'), 'm.yaml: line 1 is not valid UTF-8'],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), 'UTF-32'],
    [`${sample}\0\0\0`, 'NUL bytes'],
    ['#'.repeat(LIMITS.fileBytes + 1), 'over the limit of 4 MiB'],
    ['['.repeat(1_000_000), 'nested deeper than the limit of 64'],
    ['a: &a [*a]', 'nested deeper'],
    [`[&a x${', *a'.repeat(257)}]`, 'the limit of 256 aliases'],
    [`[${'1,'.repeat(2_000_000)}]`, 'a list or map has more than the limit of 100000 entries'],
    ['- a\n'.repeat(1_000_000), 'more than the limit of 100000 entries'],
    [`[&a ${'x'.repeat(100_000)}${', *a'.repeat(200)}]`, 'aliases expand the file too far'],
    [aliasBomb, 'Excessive alias count'],
  ].map(([input, cause]) => ({ input, cause })),
)('says $cause', ({ input, cause }) => {
  expect(read(input).errors.join('\n')).toContain(cause);
});

test.each([
  ['{matchLabels: {app:web}}', 'app:web has no value'],
  ['{matchLabels: {app: }}', 'matchLabels.app: has no value'],
  ['{matchLabels: {app: null, tier: front}}', 'matchLabels.app: has no value'],
  ['{app}', 'app has no value'],
  ['{{ .Values.clients }}', 'render the template first'],
])('the selector %s is refused, and not read as a wider one', (selector, cause) => {
  const admitting = (podSelector) =>
    read(`
      apiVersion: networking.k8s.io/v1
      kind: NetworkPolicy
      metadata: {name: web}
      spec: {ingress: [{from: [{podSelector: ${podSelector}}]}]}`);
  expect(admitting('{matchLabels: {app: web}}').inForce.size).toBe(1);
  const { inForce, errors, refusals } = admitting(selector);
  expect(errors).toEqual([expect.stringContaining(cause)]);
  expect([inForce.size, refusals.size]).toEqual([0, 1]);
});

test('damage is blamed only on the kinds that it may have declared', () => {
  const suspects = (input) => [...read(input).refusals.values()].map(({ kind }) => kind.name);
  expect(suspects(sample.replace('192.168.0.1}}', '192.168.0.1}'))).toEqual(['StaticRoute']);
  expect(suspects('apiVersion: podrouter.io/v1alpha1\nkind: Rou')).toEqual([
    'RoutingInstance',
    'InterfaceDevice',
    'LogicalInterface',
    'StaticRoute',
    'SharedService',
    'InstancePeering',
  ]);
  expect(suspects('replicas: 3')).toEqual([]);
  expect(suspects(Buffer.from([0xc3, 0x28]))).toHaveLength(INPUT_KINDS.length);
});

const header = (apiVersion, kind) =>
  `apiVersion: ${apiVersion}\nkind: ${kind}\nmetadata: {name: web, namespace: shop}\n`;

test.each([
  ['serving.knative.dev/v1', 'Service'],
  ['projectcalico.org/v3', 'NetworkPolicy'],
  ['cilium.io/v2', 'CiliumNetworkPolicy'],
  ['policy.networking.k8s.io/v1alpha1', 'AdminNetworkPolicy'],
  ['longhorn.io/v1beta2', 'Node'],
])('%s %s is skipped, with a warning that it is not enforced', (apiVersion, kind) => {
  const { inForce, errors, warnings, refusals } = read(`${header(apiVersion, kind)}---\n${sample}`);
  expect([errors, refusals.size]).toEqual([[], 0]);
  expect(inForce).toEqual(clean.inForce);
  expect(warnings).toEqual([
    `m.yaml:1: ignored: podrouter does not read ${kind} of ${apiVersion}, so it is not enforced`,
  ]);
});

test("another group's kind is no misspelling of ours", () => {
  expect(read(header('example.com/v1', 'Services')).errors).toEqual([]);
});

test.each([
  ['v1', 'NetworkPolicy'],
  ['extensions/v1beta1', 'NetworkPolicy'],
  ['networking.k8s.io', 'NetworkPolicy'],
  ['networking.k8.io/v1', 'NetworkPolicy'],
  ['network.k8s.io/v1', 'NetworkPolicy'],
  ['podruter.io/v1alpha1', 'RoutingInstance'],
  ['podrouter.dev/v1alpha1', 'RoutingInstance'],
])('%s %s is a mistake, and fails closed', (apiVersion, kind) => {
  const { errors, refusals } = read(header(apiVersion, kind));
  expect(errors[0]).toContain('apiVersion: must be');
  expect([...refusals.values()].map((each) => each.kind.name)).toEqual([kind]);
});

test.each([
  ['{name: web, namespace: shop}', '{name: web, namespace: shop, labels: {k8s-apps: a}}'],
  ['password: example', 'password: example, passwords: b, Username: c'],
])("free-form keys beside %s are the user's", (written, extended) => {
  const { inForce, errors, warnings } = read(sample.replace(written, extended));
  expect([...errors, ...warnings]).toEqual([]);
  expect(inForce).toEqual(clean.inForce);
});

test.each([
  ['clusterIP: 10.96.0.20', 'selector: {app: web}', ['not served: add spec.clusterIP']],
  ['clusterIP: 10.96.0.20', 'clusterIP: None, selector: {app: web}', []],
  ['clusterIP: 10.96.0.20', 'type: ExternalName, externalName: example.com', []],
  ['{clusterIP', '{type: NodePort, clusterIP', ['add spec.ports[0].nodePort']],
  ['{clusterIP', '{type: LoadBalancer, clusterIP', ['add status.loadBalancer.ingress']],
  ['service-name', 'servicename', ['did you mean kubernetes.io/service-name?', 'to no Service']],
])('with %s as %s, the warnings are %j', (written, changed, expected) => {
  const { inForce, errors, warnings } = read(sample.replace(written, changed));
  expect([errors, inForce.size]).toEqual([[], clean.inForce.size]);
  expect(warnings).toEqual(expected.map((text) => expect.stringContaining(text)));
});

test('a Service as it is usually published says all that it lacks', () => {
  const spec = 'spec: {selector: {app: web}, ports: [{port: 80}]}';
  expect(read(header('v1', 'Service') + spec).warnings).toEqual([
    'm.yaml:1: Service shop/web: it is not served: add spec.clusterIP, with a free address of the service range',
    'm.yaml:1: Service shop/web: spec.selector chooses no backends here: add an EndpointSlice with the label kubernetes.io/service-name: web',
  ]);
});

const bulk = '    - a\n'.repeat(LIMITS.entries + 1);
const crd = `${header('apiextensions.k8s.io/v1', 'CustomResourceDefinition')}spec:\n  list:\n`;

test('a large document of another kind is not parsed, and later lines keep their numbers', () => {
  const { inForce, errors, warnings } = read(`---\n${crd}${bulk}---\n${sample}---\nkind: Pod`);
  const lastLine = `---\n${crd}${bulk}---\n${sample}---\n`.split('\n').length;
  expect(inForce).toEqual(clean.inForce);
  expect(errors).toEqual([`m.yaml:${lastLine}: apiVersion: is required`]);
  expect(warnings).toEqual(['m.yaml:2: ignored: podrouter does not read CustomResourceDefinition']);
});

test.each([
  ['with no ---', header('networking.k8s.io/v1', 'NetworkPolicy')],
  ['indented', header('networking.k8s.io/v1', 'NetworkPolicy').replace(/^/gm, ' ')],
  ['with no apiVersion', 'kind: NetworkPolicy\n'],
])('a policy that follows a large document of another kind, %s, fails closed', (_, policy) => {
  const { refusals } = read(crd + '    - a\n'.repeat(1000) + policy);
  expect([...refusals.values()].map(({ kind }) => kind.name)).toContain('NetworkPolicy');
});

test('the limit on tokens holds for each document, and fails closed', () => {
  // The real limit takes seconds to reach.
  const { tokens } = LIMITS;
  onTestFinished(() => void Object.assign(LIMITS, { tokens }));
  Object.assign(LIMITS, { tokens: 150 });
  expect(read(sample).inForce).toEqual(clean.inForce);
  const { errors, refusals } = read(
    stringify({ apiVersion: 'v1', kind: 'List', items: documents }),
  );
  expect(errors).toEqual([expect.stringContaining('tokens: split it with ---')]);
  expect(refusals.size).toBe(INPUT_KINDS.length);
});

test('the messages of one file are bounded, and unlisted damage fails closed', () => {
  const { errors, warnings, refusals } = read(`a\n---\n${header('v1', 'Event')}---\n`.repeat(1100));
  expect([errors.length, warnings.length]).toEqual([1001, 1001]);
  expect(refusals.size).toBe(INPUT_KINDS.length);
});

test('no small edit makes the reader lose an object without a word', () => {
  const edit = fc.tuple(
    fc.nat(sample.length),
    fc.nat(3),
    fc.constantFrom('', ' ', ':', '-', '[', '"', '*', '\n', 'x', '0'),
  );
  const property = fc.property(edit, ([at, cut, insert]) => {
    const { inForce, errors, warnings } = read(
      sample.slice(0, at) + insert + sample.slice(at + cut),
    );
    expect(inForce.size === clean.inForce.size || errors.length + warnings.length > 0).toBe(true);
    // An exception inside the reader would be reported for the file as a whole, with no line.
    expect(errors.filter((error) => !/^m\.yaml:\d+: /.test(error))).toEqual([]);
  });
  fc.assert(property, { seed: 1 + FUZZ_SEED, numRuns: 500 });
});
