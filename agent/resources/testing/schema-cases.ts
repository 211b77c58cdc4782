import { doc } from './documents.js';

const instance = (spec, name = 'blue') => doc('RoutingInstance', name, spec);
const selecting = (...matchExpressions) => instance({ namespaceSelector: { matchExpressions } });
const route = (prefix, nextHop) =>
  doc('StaticRoute', 'r', { routingInstance: 'blue', prefix, nextHop });
const device = (spec, name = 'uplink') => doc('InterfaceDevice', name, spec);
const logical = (spec) => doc('LogicalInterface', 'uplink.100', spec);
const withIpv4 = (ipv4) => logical({ parent: 'uplink', families: { ipv4 } });
const deny = { direction: 'Input', action: 'Deny' };
const masquerading = (nextHop) =>
  doc('StaticRoute', 'r', { routingInstance: 'blue', prefix: '::/0', nextHop, masquerade: true });
const peering = (...names) =>
  doc('InstancePeering', 'p', {
    ends: names.map((routingInstance, i) => ({ routingInstance, prefixes: [`10.${i}.0.0/16`] })),
  });
const share = (...routingInstances) =>
  doc('SharedService', 's', { service: { namespace: 'shop', name: 'web' }, routingInstances });
const subnets = (count) => Array.from({ length: count }, (_, i) => `fd00:${i + 1}::/64`);

/** Both our schemas and the API server must accept these. */
export const VALID: Record<string, any> = {
  'an instance with no namespaces': instance({}),
  'a full instance': instance({
    namespaces: ['a', 'b-1'],
    namespaceSelector: { matchLabels: { 'example.com/tenant': '' } },
    subnets: ['192.168.0.0/24', '192.168.1.0/24', 'fd00::/64'],
    egress: 'None',
    closed: ['Nodes', 'Metadata'],
    clusterServices: [],
  }),
  'upper-case, uncompressed IPv6': instance({ subnets: ['FD00:0000:0:0:0:0:0:0/64'] }),
  'the most subnets': instance({ subnets: subnets(16) }),
  'every operator': selecting(
    { key: 'a', operator: 'In', values: ['x'] },
    { key: 'b', operator: 'NotIn', values: ['x'] },
    { key: 'c', operator: 'Exists', values: [] },
    { key: 'd', operator: 'DoesNotExist' },
  ),
  'a gateway': route('0.0.0.0/0', { via: '172.16.0.1' }),
  'an IPv6 gateway': route('::/0', { via: 'FE80::1' }),
  'a dotted IPv6 tail': route('64:ff9b::10.0.0.0/104', { discard: true }),
  'a reject route': route('10.0.0.1/32', { reject: true }),
  'another instance': route('10.0.0.0/8', { routingInstance: 'default' }),
  'a gateway on an interface': route('::/0', { via: 'fe80::1', interface: 'uplink.100' }),
  'several paths': route('0.0.0.0/0', { multipath: [{ via: '10.0.0.1' }, { interface: 'a' }] }),
  'a NIC': device({ type: 'Ethernet', hostInterface: 'eth1', takePrimary: true, mtu: 9000 }),
  'a bond': device({ type: 'Aggregate', members: ['a', 'b'], lacp: 'Fast' }),
  'a routed bridge': device({ type: 'RoutedBridge', bridge: 'lan' }),
  'a filtered VLAN': withIpv4({
    addresses: ['172.16.0.2/24'],
    nodeAddresses: [{ node: 'n1', addresses: ['172.16.0.3/24'] }],
    filters: [{ ...deny, protocol: 'TCP', port: 1, endPort: 9, from: ['10.0.0.0/8'] }],
  }),
  PPPoE: logical({ parent: 'a', pppoe: { secret: { namespace: 'x', name: 'y' } } }),
  VXLAN: logical({ vxlan: { vni: 65534, remote: 'fd00::1' }, families: { bridge: {} } }),
  'a further interface': logical({
    pods: { namespaces: ['a'], interface: 'net1' },
    families: { ipv6: { routingInstance: 'blue', mtu: 1280 } },
  }),
  'a masquerading route': masquerading({ via: 'fd00::1' }),
  'a peering': peering('blue', 'default'),
  'a shared Service': share('blue', 'default'),
};

/** Both must refuse these. The text is what our own message must hold. */
export const INVALID: Record<string, [any, string]> = {
  'no spec': [doc('RoutingInstance', 'blue'), 'spec: is required'],
  'the reserved name': [instance({}, 'default'), 'reserved'],
  'a bad name': [instance({}, 'Blue'), 'metadata.name: must be lower-case'],
  'a misspelt field': [instance({ namespace: ['a'] }), 'spec.namespace: unknown field'],
  'a bad namespace': [instance({ namespaces: ['a.b'] }), 'spec.namespaces[0]: must be lower-case'],
  'a numeric namespace': [instance({ namespaces: [7] }), 'put it in quotes'],
  'an unknown egress': [instance({ egress: 'none' }), 'spec.egress'],
  'an unknown closure': [instance({ closed: ['nodes'] }), 'spec.closed[0]'],
  'masquerade with no gateway': [masquerading({ reject: true }), 'needs nextHop.via'],
  'a peering with itself': [peering('blue', 'blue'), 'two different'],
  'a peering with one end': [peering('blue'), 'spec.ends: Too small'],
  'a Service shared with nobody': [share(), 'spec.routingInstances: Too small'],
  'an empty selector': [instance({ namespaceSelector: {} }), 'must have matchLabels'],
  'empty matchLabels': [
    instance({ namespaceSelector: { matchLabels: {} } }),
    'must have matchLabels',
  ],
  'In with no values': [selecting({ key: 'a', operator: 'In' }), 'need values'],
  'Exists with values': [selecting({ key: 'a', operator: 'Exists', values: ['x'] }), 'take none'],
  'host bits': [
    instance({ subnets: ['192.168.0.1/24'] }),
    'spec.subnets[0]: 192.168.0.1/24 has host bits set',
  ],
  'no length': [instance({ subnets: ['192.168.0.0'] }), 'prefix length'],
  'too long a length': [instance({ subnets: ['192.168.0.0/33'] }), 'above 32'],
  'a padded length': [instance({ subnets: ['192.168.0.0/024'] }), 'prefix length'],
  'leading zeros': [instance({ subnets: ['192.168.010.0/24'] }), 'spec.subnets[0]'],
  'an IPv4-mapped prefix': [instance({ subnets: ['::ffff:10.0.0.0/120'] }), 'IPv4-mapped'],
  'nested subnets': [instance({ subnets: ['10.1.0.0/16', '10.0.0.0/8'] }), 'must not overlap'],
  'one subnet spelt twice': [
    instance({ subnets: ['fd00::/64', 'FD00:0::/64'] }),
    'must not overlap',
  ],
  'too many subnets': [instance({ subnets: subnets(17) }), 'spec.subnets: Too big'],
  'no next hop': [route('10.0.0.0/8', {}), 'exactly one of'],
  'two next hops': [route('10.0.0.0/8', { reject: true, via: '10.0.0.1' }), 'exactly one of'],
  'reject: false': [route('10.0.0.0/8', { reject: false }), 'spec.nextHop.reject'],
  'a gateway of the other family': [route('10.0.0.0/8', { via: 'fd00::1' }), 'same address family'],
  'a gateway with a zone': [route('::/0', { via: 'fe80::1%eth0' }), 'not an IP address'],
  'an IPv4-mapped gateway': [route('::/0', { via: '::ffff:10.0.0.1' }), 'IPv4-mapped'],
  'a gateway by name': [route('10.0.0.0/8', { via: 'router' }), 'not an IP address'],
  'a route to its own instance': [route('10.0.0.0/8', { routingInstance: 'blue' }), 'must differ'],
  'a path to nowhere': [route('10.0.0.0/8', { multipath: [{}] }), 'must have via or interface'],
  'a path of the other family': [
    route('::/0', { multipath: [{ via: '10.0.0.1' }] }),
    'same address family',
  ],
  'a NIC with no name': [device({ type: 'Ethernet' }), 'hostInterface is required'],
  'LACP on a NIC': [device({ type: 'Tap', hostInterface: 'a', lacp: 'Fast' }), 'lacp is only for'],
  'the host link as a NIC': [
    device({ type: 'Ethernet', hostInterface: 'podrouter0' }),
    'own links',
  ],
  'a device with a dot': [device({ type: 'Ethernet', hostInterface: 'a' }, 'a.1'), 'no dot'],
  'no parent': [logical({ vlan: 5 }), 'exactly one of'],
  'a VLAN and PPPoE in one': [logical({ parent: 'a', vlan: 5, pppoe: {} }), 'of its own'],
  'VLAN 4095': [logical({ parent: 'a', vlan: 4095 }), 'spec.vlan'],
  "the overlay's VNI": [logical({ vxlan: { vni: 65535, remote: '192.0.2.1' } }), "the overlay's"],
  'a routed bridge port': [
    logical({ parent: 'a', families: { bridge: {}, ipv4: {} } }),
    'no other family',
  ],
  'an address of the other family': [
    withIpv4({ addresses: ['fd00::1/64'] }),
    'must be an ipv4 address',
  ],
  'a port of no protocol': [withIpv4({ filters: [{ ...deny, port: 80 }] }), 'needs protocol'],
  'pods moved to an instance': [
    logical({ pods: { namespaces: ['a'] }, families: { ipv4: { routingInstance: 'blue' } } }),
    'only with pods.interface',
  ],
};
