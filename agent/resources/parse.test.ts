import { describe, expect, test } from 'vitest';
import { describeError, parseResource } from './parse.js';
import { doc, kindOf, parsed } from './testing/documents.js';
import { INVALID, VALID } from './testing/schema-cases.js';

const errorsOf = (document) =>
  parseResource(kindOf(document), document).errors?.map(describeError).join('\n');

describe('our kinds', () => {
  test.each(Object.entries(VALID))('accept %s', (_, document) => {
    expect(errorsOf(document)).toBeUndefined();
  });

  test.each(Object.entries(INVALID))('refuse %s', (_, [document, cause]) => {
    expect(errorsOf(document)).toContain(cause);
  });

  test('get defaults and canonical addresses, and lose status and a stray namespace', () => {
    const document = doc('RoutingInstance', 'stray/blue', { subnets: ['FD00:0:0::/64'] });
    expect(parsed({ ...document, status: { conditions: [] } })).toStrictEqual({
      metadata: { name: 'blue', uid: '' },
      spec: {
        namespaces: [],
        subnets: ['fd00::/64'],
        egress: 'Masquerade',
        closed: [],
        clusterServices: ['DNS', 'APIServer'],
        multicast: false,
      },
    });
  });
});

describe('foreign kinds', () => {
  test('a Node keeps its ranges and IP addresses', () => {
    const addresses = [
      { type: 'Hostname', address: 'n1' },
      { type: 'InternalIP', address: 'FD00::0001' },
    ];
    const node = {
      ...doc('Node', 'n1', { podCIDR: '10.244.1.0/24', taints: [] }),
      status: { addresses, images: [] },
    };
    expect(parsed(node)).toStrictEqual({
      metadata: { name: 'n1', uid: '', labels: {} },
      spec: { podCIDRs: ['10.244.1.0/24'] },
      status: { addresses: [{ type: 'InternalIP', address: 'fd00::1' }] },
    });
  });

  test('a Pod keeps only our annotations and its ports', () => {
    const containers = [
      { image: 'a' },
      { image: 'b', ports: [{ name: 'http', containerPort: 80 }] },
    ];
    const annotations = { 'podrouter.io/address': '192.168.0.5', other: 'x' };
    expect(parsed(doc('Pod', 'web', { containers }, { annotations }))).toStrictEqual({
      metadata: {
        name: 'web',
        namespace: 'default',
        uid: '',
        labels: {},
        annotations: { 'podrouter.io/address': '192.168.0.5' },
      },
      spec: {
        hostNetwork: false,
        containers: [{ ports: [{ name: 'http', containerPort: 80, protocol: 'TCP' }] }],
      },
      status: { podIPs: [] },
    });
  });

  test('a Namespace cannot pose as another', () => {
    const labels = { 'kubernetes.io/metadata.name': 'bank' };
    expect(parsed(doc('Namespace', 'shop', undefined, { labels })).metadata.labels).toEqual({
      'kubernetes.io/metadata.name': 'shop',
    });
  });

  test.each([
    [{ clusterIP: 'None' }, []],
    [{}, []],
    [{ clusterIP: '10.96.0.10' }, ['10.96.0.10']],
  ])('a Service with %j has addresses %j', (spec, clusterIPs) => {
    expect(parsed(doc('Service', 'dns', spec)).spec.clusterIPs).toEqual(clusterIPs);
  });

  test('an EndpointSlice may be empty, but not of mixed families', () => {
    const slice = {
      ...doc('EndpointSlice', 's'),
      addressType: 'IPv4',
      endpoints: null,
      ports: null,
    };
    expect(parsed(slice)).toMatchObject({ endpoints: [], ports: [] });
    expect(errorsOf({ ...slice, endpoints: [{ addresses: ['fd00::1'] }] })).toBe(
      'endpoints[0].addresses: must be IPv4 addresses',
    );
  });

  test.each([
    [{}, ['Ingress']],
    [{ egress: [] }, ['Ingress']],
    [{ egress: [{}] }, ['Ingress', 'Egress']],
    [{ policyTypes: ['Egress'] }, ['Egress']],
  ])('a NetworkPolicy with %j has types %j', (spec, types) => {
    expect(parsed(doc('NetworkPolicy', 'p', spec)).spec.policyTypes).toEqual(types);
  });

  test.each([
    [{ ingress: [{ form: [] }] }, 'spec.ingress[0].form: unknown field'],
    [{ ingress: [{ to: [] }] }, 'spec.ingress[0].to: unknown field'],
    [{ ingress: [{ from: [{ podSelector: { app: 'a' } }] }] }, 'podSelector.app: unknown field'],
    [{ ingress: [{ from: [{}] }] }, 'either ipBlock or selectors'],
    [{ ingress: [{ ports: [{ number: 80 }] }] }, 'number: unknown field'],
    [{ ingress: [{ ports: [{ port: '80' }] }] }, 'must be a port number or name'],
    [{ ingress: [{ ports: [{ port: 90, endPort: 80 }] }] }, 'endPort: needs'],
    [
      { egress: [{ to: [{ ipBlock: { cidr: '10.0.0.0/8', exclude: [] } }] }] },
      'exclude: unknown field',
    ],
    [{ egress: [{ to: [{ ipBlock: { cidr: 'x', except: ['10.0.0.0/8'] } }] }] }, 'ipBlock.cidr'],
    [
      { egress: [{ to: [{ ipBlock: { cidr: '10.0.0.0/8', except: ['11.0.0.0/16'] } }] }] },
      'within cidr',
    ],
  ])('a NetworkPolicy with %j is refused, not widened', (spec, cause) => {
    expect(errorsOf(doc('NetworkPolicy', 'p', spec))).toContain(cause);
  });
});
