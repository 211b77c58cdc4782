// The `families` of a LogicalInterface: its iffs, with their ifas and filters.

import { z } from 'zod';
import type { IpFamily } from '../../stack/addresses.js';
import { interfaceAddress, LEARNED, mtu, objectName, port, prefix } from './fields.js';
import { withRules } from './rule.js';

const prefixes = z.array(prefix).min(1).max(16).optional();

const filterRule = withRules(
  z
    .strictObject({
      direction: z
        .enum(['Input', 'Output', 'LocalInput', 'LocalOutput'])
        .describe(
          "Input judges forwarded flows that begin on this link, and Output those that leave by it. The Local ones judge flows to and from the router's own addresses.",
        ),
      action: z.enum(['Allow', 'Deny']).describe('What to do with a flow that matches.'),
      protocol: z.enum(['TCP', 'UDP', 'SCTP', 'ICMP']).optional().describe('By default, any.'),
      port: port.optional().describe('The destination port, or the first of a range.'),
      endPort: port.optional().describe('The last of the range.'),
      from: prefixes.describe('Sources. By default, any.'),
      to: prefixes.describe('Destinations. By default, any.'),
    })
    .describe('One rule.'),
  {
    message: 'port needs protocol TCP, UDP or SCTP',
    cel: "!has(self.port) || (has(self.protocol) && self.protocol != 'ICMP')",
    holds: ({ port, protocol = 'ICMP' }) => port === undefined || protocol !== 'ICMP',
  },
  {
    message: 'endPort needs a port that is not above it',
    cel: '!has(self.endPort) || (has(self.port) && self.port <= self.endPort)',
    holds: ({ port = Infinity, endPort }) => endPort === undefined || port <= endPort,
  },
);
export type FilterRule = z.output<typeof filterRule>;

const routingInstance = objectName
  .optional()
  .describe('Where its routes go, and its packets are looked up. By default, default.');

function ipFamily(family: IpFamily, minimumMtu: number): z.ZodType<IpFamilySpec> {
  const addresses = z.array(interfaceAddress(family)).max(16);
  return z.strictObject({
    routingInstance,
    mtu: mtu.min(minimumMtu).optional().describe("By default the device's, or as much as fits."),
    addresses: addresses
      .optional()
      .describe(
        `Addresses with their prefix lengths, the same on every node. Among those that suit a destination equally, the first is the source. With none, the family is unnumbered. The word ${LEARNED[family]} has each node learn an address and a default route from the link.`,
      ),
    nodeAddresses: z
      .array(
        z
          .strictObject({
            node: objectName.describe('The name of the node.'),
            addresses: addresses.describe('They are preferred to the common ones.'),
          })
          .describe("One node's."),
      )
      .max(5000)
      .optional()
      .describe('Addresses that only one node has.'),
    filters: z
      .array(filterRule)
      .max(128)
      .optional()
      .describe(
        'In each direction, the first rule that matches a flow decides it, replies included. A flow that none matches is allowed.',
      ),
  });
}

export interface IpFamilySpec {
  readonly routingInstance?: string;
  readonly mtu?: number;
  readonly addresses?: string[];
  readonly nodeAddresses?: { node: string; addresses: string[] }[];
  readonly filters?: FilterRule[];
}

export const families = withRules(
  z
    .strictObject({
      ipv4: ipFamily('ipv4', 68).optional().describe('Enables IPv4.'),
      ipv6: ipFamily('ipv6', 1280).optional().describe('Enables IPv6, with a link-local address.'),
      bridge: z
        .strictObject({
          routingInstance: routingInstance.describe(
            'Its bridge ports on one node form a bridge. By default, default.',
          ),
          mtu: mtu.optional().describe("By default the device's."),
        })
        .optional()
        .describe('Makes the interface a bridge port.'),
    })
    .describe('The protocols (iffs) that run on it. With none, it only carries its children.'),
  {
    message: 'a bridge port has no other family; route by an InterfaceDevice of type RoutedBridge',
    cel: '!has(self.bridge) || !(has(self.ipv4) || has(self.ipv6))',
    holds: ({ bridge, ipv4, ipv6 }) => !bridge || !(ipv4 ?? ipv6),
  },
);
export type Families = z.output<typeof families>;
