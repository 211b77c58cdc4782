import { z } from 'zod';
import { dnsLabel, mtu, objectName } from '../fields.js';
import { API_VERSION, defineKind } from '../kind.js';
import { labelSelector } from '../label-selector.js';
import { seniorityMetadata } from '../metadata.js';
import { type Rule, withRules } from '../rule.js';

/** What the agent calls its own devices. It makes and deletes links of these names. */
const OWN_NAMES = '^(host|podrouter0|pod[0-9a-f]{12}|(overlay|vxlan)[0-9]+)$';

const hostInterface = withRules(
  z
    .string()
    .max(15)
    .regex(/^[^/:%\s]+$/, 'must be the name of a network interface')
    .describe(
      "For Ethernet and Tap: the node's interface. It leaves the node's namespace, and is given back as it was found.",
    ),
  {
    message: "must not be one of podrouter's own links",
    cel: `!self.matches('${OWN_NAMES}')`,
    holds: (name) => !new RegExp(OWN_NAMES).test(name),
  },
);

const fields = z.strictObject({
  type: z
    .enum(['Ethernet', 'Tap', 'Aggregate', 'RoutedBridge'])
    .describe(
      "Ethernet is a NIC of the node. Tap is a virtual machine's, held while the machine has it open. Aggregate bonds other devices. RoutedBridge is a routed interface into a bridge.",
    ),
  hostInterface: hostInterface.optional(),
  takePrimary: z
    .boolean()
    .optional()
    .describe(
      "Allows taking an interface that has the node's address or default route, or that other links of the node rest on. The node may lose its network.",
    ),
  members: z
    .array(dnsLabel)
    .min(1)
    .max(16)
    .optional()
    .describe('For Aggregate: InterfaceDevices of type Ethernet or Tap.'),
  lacp: z
    .enum(['Fast', 'Slow'])
    .optional()
    .describe(
      'For Aggregate: runs LACP, and drops a member after 3 or 90 seconds of silence. Without it, every member with carrier is used.',
    ),
  bridge: objectName.optional().describe('For RoutedBridge: the instance whose bridge it joins.'),
  mtu: mtu
    .optional()
    .describe("The largest packet, whatever its tags. By default the interface's own, or 1500."),
  nodeSelector: labelSelector.optional().describe('The nodes that have it. By default, all.'),
});
type Fields = z.output<typeof fields>;

function belongsTo(
  field: keyof Fields,
  presence: 'required' | 'optional',
  ...types: Fields['type'][]
): Rule<Fields> {
  const isOwner = `self.type in [${types.map((type) => `'${type}'`).join(', ')}]`;
  const isRequired = presence === 'required';
  return {
    message: `${field} ${isRequired ? 'is required for, and only for,' : 'is only for'} type ${types.join(' or ')}`,
    cel: isRequired ? `has(self.${field}) == (${isOwner})` : `!has(self.${field}) || ${isOwner}`,
    holds: (spec) =>
      spec[field] === undefined
        ? !(isRequired && types.includes(spec.type))
        : types.includes(spec.type),
  };
}

const spec = withRules(
  fields.describe('The hardware.'),
  belongsTo('hostInterface', 'required', 'Ethernet', 'Tap'),
  belongsTo('takePrimary', 'optional', 'Ethernet', 'Tap'),
  belongsTo('members', 'required', 'Aggregate'),
  belongsTo('lacp', 'optional', 'Aggregate'),
  belongsTo('bridge', 'required', 'RoutedBridge'),
);

const schema = withRules(
  z
    .strictObject({ metadata: seniorityMetadata, spec })
    .describe(
      "A device (ifd): the hardware's view of an interface. LogicalInterfaces on it carry the traffic.",
    ),
  {
    message: "the name must have no dot, and not be one of podrouter's own devices",
    cel: `!self.metadata.name.contains('.') && !self.metadata.name.matches('${OWN_NAMES}')`,
    holds: ({ metadata: { name } }) => !name.includes('.') && !new RegExp(OWN_NAMES).test(name),
  },
);
export type InterfaceDevice = z.output<typeof schema>;

export const InterfaceDevice = defineKind({
  apiVersion: API_VERSION,
  name: 'InterfaceDevice',
  plural: 'interfacedevices',
  namespaced: false,
  schema,
  index: ({ spec }) => ({
    hostInterface: spec.hostInterface ? [spec.hostInterface] : [],
    member: spec.members ?? [],
    instance: spec.bridge ? [spec.bridge] : [],
  }),
  definition: {
    shortNames: ['ifd'],
    writtenBy: 'users',
    columns: [
      { name: 'Type', jsonPath: '.spec.type' },
      { name: 'Host-Interface', jsonPath: '.spec.hostInterface' },
      { name: 'Members', items: (device) => device.spec.members ?? [] },
    ],
  },
});
