import { endpoint, protocolName } from './format.js';
import type { Subject } from './subject.js';

/** One entry of the PCB table. A field that is absent is wild. */
export interface SocketItem {
  protocol?: string;
  state: string;
  routingInstance?: string;
  interface?: string;
  family?: string;
  localAddress?: string;
  /** Of ICMP, the type. */
  localPort?: number;
  remoteAddress?: string;
  /** Of ICMP, the identifier of an echo. */
  remotePort?: number;
  queuedBytes: number;
}

const WILD = '*';
/** The numbers above this stand for work that comes before any protocol's, such as reassembly. */
const LAST_PROTOCOL = 255;

export const sockets: Subject<SocketItem> = {
  name: 'sockets',
  description: "the router's own sockets and protocols, which take the packets addressed to it",

  collect: ({ stack }, only) =>
    [...stack.pcbs.all()]
      .filter(({ pattern }) => !only || (pattern.instance ?? only) === only)
      .map((pcb) => {
        const { protocol, instance, interfaceIndex: index, ...pattern } = pcb.pattern;
        const name =
          protocol !== undefined && protocol <= LAST_PROTOCOL ? protocolName(protocol) : undefined;
        return {
          protocol: name,
          state: pcb.owner.state,
          routingInstance: instance?.name,
          interface:
            index === undefined
              ? undefined
              : (stack.interfaces.byIndex(index)?.name ?? String(index)),
          family: pattern.localAddress?.family ?? pattern.family,
          localAddress: pattern.localAddress?.toString(),
          localPort: pattern.localPort,
          remoteAddress: pattern.remoteAddress?.toString(),
          remotePort: pattern.remotePort,
          queuedBytes: stack.pcbs.queuedBytes(pcb),
        };
      }),

  table: (items) => [
    ['INSTANCE', 'PROTOCOL', 'INTERFACE', 'LOCAL', 'REMOTE', 'STATE', 'QUEUED'],
    ...items.map((item) => [
      item.routingInstance ?? WILD,
      item.protocol ?? WILD,
      item.interface ?? WILD,
      endpoint(item.localAddress ?? WILD, item.localPort ?? WILD),
      endpoint(item.remoteAddress ?? WILD, item.remotePort ?? WILD),
      item.state,
      item.queuedBytes,
    ]),
  ],
};
