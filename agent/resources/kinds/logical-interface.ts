import { z } from 'zod';
import { address, dnsLabel, objectName, port } from '../fields.js';
import { families, type IpFamilySpec } from '../interface-families.js';
import { API_VERSION, defineKind, keyOf } from '../kind.js';
import { labelSelector } from '../label-selector.js';
import { seniorityMetadata } from '../metadata.js';
import { exactlyOneOf, withRules } from '../rule.js';
import { DEFAULT_INSTANCE } from './routing-instance.js';
import { HOST_VNI } from './vni-claim.js';

/** RFC 7348 5. On this port the VNIs from `HOST_VNI` up are the overlay's. */
export const VXLAN_PORT = 4789;

const tagText = z.string().min(1).max(255);

const pppoe = z.strictObject({
  serviceName: tagText.optional().describe('The service to ask for. By default, any.'),
  concentrator: tagText.optional().describe('The only access concentrator to accept, by name.'),
  secret: z
    .strictObject({
      namespace: dnsLabel.describe('Its namespace.'),
      name: objectName.describe('Its name.'),
    })
    .optional()
    .describe("A Secret with the keys username and password. List it in the chart's pppSecrets."),
  authentication: z
    .enum(['PAP', 'CHAP'])
    .optional()
    .describe('The only method to accept. PAP sends the password as it is. By default, either.'),
});

const vxlan = withRules(
  z
    .strictObject({
      vni: z.int().min(1).max(0xffffff).describe('The VXLAN network identifier.'),
      remote: address.describe("The peer, which the node's own routes must reach."),
      port: port.default(VXLAN_PORT).describe('The UDP port of both ends.'),
    })
    .describe("A tunnel to an outside peer, over the node's own network. It has no parent."),
  {
    message: `on port ${VXLAN_PORT}, vni must be below ${HOST_VNI}: the rest are the overlay's`,
    cel: `self.port != ${VXLAN_PORT} || self.vni < ${HOST_VNI}`,
    holds: ({ port, vni }) => port !== VXLAN_PORT || vni < HOST_VNI,
  },
);

const pods = z.strictObject({
  namespaces: z
    .array(dnsLabel)
    .min(1)
    .max(4096)
    .describe('Whoever can make pods in these namespaces can have them selected.'),
  podSelector: labelSelector.optional().describe('Which of their pods. By default, all.'),
  interface: z
    .string()
    .regex(/^[a-z][-a-z0-9]{0,14}$/, "must be up to 15 lower-case letters, digits and '-'")
    .optional()
    .describe(
      "Gives each new pod a further interface of this name, with tenant addresses in the families' instance. Without it, the families' MTU and filters apply to the pod's own interface.",
    ),
});

const fields = z.strictObject({
  parent: objectName
    .optional()
    .describe('The InterfaceDevice of this name or, if there is none, the LogicalInterface.'),
  vlan: z.int().min(1).max(4094).optional().describe('A VLAN tag. One VLAN on another is QinQ.'),
  vlanProtocol: z
    .enum(['802.1Q', '802.1ad'])
    .optional()
    .describe('The type of the tag: 0x8100, the default, or 0x88a8 as is usual outside in QinQ.'),
  pppoe: pppoe.optional().describe('Dials a PPPoE session on the parent, from each node.'),
  vxlan: vxlan.optional(),
  pods: pods.optional().describe('Applies to the interfaces of pods, and has no parent.'),
  nodeSelector: labelSelector
    .optional()
    .describe('The nodes that have it. By default, all that have its parent.'),
  families: families.optional(),
});
type Fields = z.output<typeof fields>;

/** Applies `test`, which calls the family `f`, to each IP family that is present. */
function ipFamiliesCel(test: string): string {
  const each = ['ipv4', 'ipv6'].map((name) => {
    const family = `self.families.${name}`;
    return `(!has(${family}) || ${test.replaceAll('(f.', `(${family}.`)})`;
  });
  return `(!has(self.families) || (${each.join(' && ')}))`;
}

export function ipFamiliesOf({ families }: Pick<Fields, 'families'>): IpFamilySpec[] {
  return [families?.ipv4, families?.ipv6].filter((family) => family !== undefined);
}

const spec = withRules(
  fields.describe('Which frames are its own, and what runs on it.'),
  exactlyOneOf('parent', 'vxlan', 'pods'),
  {
    message: 'vlan and pppoe need a parent, and each needs a LogicalInterface of its own',
    cel: '(has(self.vlan) ? 1 : 0) + (has(self.pppoe) ? 1 : 0) <= (has(self.parent) ? 1 : 0)',
    holds: ({ vlan, pppoe, parent }) => Number(!!vlan) + Number(!!pppoe) <= Number(!!parent),
  },
  {
    message: 'vlanProtocol needs vlan',
    cel: '!has(self.vlanProtocol) || has(self.vlan)',
    holds: ({ vlan, vlanProtocol }) => !vlanProtocol || !!vlan,
  },
  {
    message: 'neither pppoe nor pods can have the bridge family',
    cel: '!(has(self.pppoe) || has(self.pods)) || !has(self.families) || !has(self.families.bridge)',
    holds: ({ pppoe, pods, families }) => !(pppoe ?? pods) || !families?.bridge,
  },
  {
    message:
      'with pods, families take no addresses, and a routingInstance only with pods.interface',
    cel: `!has(self.pods) || ${ipFamiliesCel('!has(f.addresses) && !has(f.nodeAddresses) && has(f.routingInstance) == has(self.pods.interface)')}`,
    holds: (value) =>
      !value.pods ||
      ipFamiliesOf(value).every(
        (f) => !f.addresses && !f.nodeAddresses && !f.routingInstance === !value.pods?.interface,
      ),
  },
);

const schema = z
  .strictObject({ metadata: seniorityMetadata, spec })
  .describe(
    "A logical interface (ifl): a protocol's view of an interface, with its families and addresses.",
  );
export type LogicalInterface = z.output<typeof schema>;

/** The instances that its families name. */
export function instancesOf({ spec: { families = {} } }: LogicalInterface): string[] {
  const names = Object.values(families).map((family) => family?.routingInstance);
  return [...new Set(names.map((name) => name ?? DEFAULT_INSTANCE))];
}

/** Two that would take the same frames have the same one. */
export function linkOf({ spec: { parent, vlan, pppoe, vxlan } }: LogicalInterface): string {
  if (vxlan) return `VNI ${vxlan.vni}`;
  return `${vlan ? `VLAN ${vlan}` : pppoe ? 'PPPoE' : 'the untagged frames'} of ${parent}`;
}

export const LogicalInterface = defineKind({
  apiVersion: API_VERSION,
  name: 'LogicalInterface',
  plural: 'logicalinterfaces',
  namespaced: false,
  schema,
  index: (object) => {
    const { parent, pods, pppoe } = object.spec;
    return {
      parent: parent ? [parent] : [],
      link: pods ? [] : [linkOf(object)],
      instance: instancesOf(object),
      namespace: pods?.namespaces ?? [],
      secret: pppoe?.secret ? [keyOf(pppoe.secret)] : [],
    };
  },
  definition: {
    shortNames: ['ifl'],
    writtenBy: 'users',
    columns: [
      { name: 'Parent', jsonPath: '.spec.parent' },
      { name: 'VLAN', jsonPath: '.spec.vlan', type: 'integer' },
      { name: 'Instance', items: instancesOf },
    ],
  },
});
