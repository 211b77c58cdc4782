import type { InterfaceParent } from '../../stack/interfaces/children.js';
import type { RoutingInstance } from '../../stack/routes/instances.js';
import type { InterfaceTraffic } from '../../stack/statistics/statistics.js';
import type { Row } from '../cli/terminal.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Subject } from './subject.js';

export interface DeviceItem {
  name: string;
  up: boolean;
  mru: number;
  pod?: { namespace: string; name: string };
  /** Why its pod is cut off, or lacks an address. */
  problem?: string;
  logicalInterfaces: LogicalItem[];
}

export interface LogicalItem extends InterfaceTraffic {
  name: string;
  index: number;
  up: boolean;
  encapsulation: string;
  families: { family: string; routingInstance: string; mtu: number; addresses: string[] }[];
  logicalInterfaces: LogicalItem[];
}

interface Branch {
  readonly cells: Row;
  readonly branches: readonly Branch[];
}

export const interfaces: Subject<DeviceItem> = {
  name: 'interfaces',
  description: 'devices, with their logical interfaces, families and addresses',

  collect: ({ stack, pods }: NodeRouter, only) =>
    [...stack.interfaces.devices()]
      .map((device) => {
        const { attachment, problem } = pods.get(device.name) ?? {};
        const pod = attachment?.pod && {
          namespace: attachment.pod.namespace,
          name: attachment.pod.name,
        };
        const { name, isUp: up, mru } = device;
        return { name, up, mru, pod, problem, logicalInterfaces: childrenOf(device, only) };
      })
      .filter(({ logicalInterfaces }) => !only || logicalInterfaces.length > 0),

  table: (devices) => [
    ['INTERFACE', 'STATE', 'INSTANCE', 'MTU', 'RECEIVED', 'SENT', 'DETAIL'],
    ...devices.flatMap((device) => draw(deviceBranch(device), '', '')),
  ],
};

function childrenOf(parent: InterfaceParent, only: RoutingInstance | undefined): LogicalItem[] {
  return [...parent.children]
    .map((ifl) => ({
      name: ifl.name,
      index: ifl.index,
      up: ifl.isUp,
      encapsulation: ifl.encapsulation.identifier,
      ...ifl.traffic(),
      families: [...ifl.families()]
        .filter(({ instance }) => !only || instance === only)
        .map(({ type, instance, mtu, addresses }) => ({
          family: type.name,
          routingInstance: instance.name,
          mtu,
          addresses: addresses.map(({ name }) => name),
        })),
      logicalInterfaces: childrenOf(ifl, only),
    }))
    .filter((ifl) => !only || ifl.families.length + ifl.logicalInterfaces.length > 0);
}

function deviceBranch({ name, up, pod, problem, logicalInterfaces }: DeviceItem): Branch {
  const detail = [pod && `pod ${pod.namespace}/${pod.name}`, problem].filter(Boolean).join(': ');
  return {
    cells: [name, up ? 'up' : 'down', '', '', '', '', detail],
    branches: logicalInterfaces.map(logicalBranch),
  };
}

function logicalBranch(ifl: LogicalItem): Branch {
  const { name, up, receivePackets, transmitPackets } = ifl;
  const detail = `index ${ifl.index}, ${ifl.encapsulation}`;
  const families = ifl.families.map(({ family, routingInstance, mtu, addresses }) => ({
    cells: [family, '', routingInstance, mtu],
    branches: addresses.map((address) => ({ cells: [address], branches: [] })),
  }));
  return {
    cells: [name, up ? 'up' : 'down', '', '', receivePackets, transmitPackets, detail],
    branches: [...families, ...ifl.logicalInterfaces.map(logicalBranch)],
  };
}

/** `stem` goes before the branch's own name, and `indent` before the stems of its branches. */
function draw({ cells: [name, ...cells], branches }: Branch, stem: string, indent: string): Row[] {
  return [
    [`${stem}${name}`, ...cells],
    ...branches.flatMap((branch, i) =>
      i < branches.length - 1
        ? draw(branch, `${indent}├─ `, `${indent}│  `)
        : draw(branch, `${indent}└─ `, `${indent}   `),
    ),
  ];
}
