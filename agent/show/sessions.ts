import type { FlowDescription } from '../../stack/sessions/sessions.js';
import { endpoint, protocolName } from './format.js';
import type { Subject } from './subject.js';

/** One direction of a session, as its packets arrive. */
export interface FlowItem {
  routingInstance: string;
  source: string;
  sourcePort: number;
  destination: string;
  destinationPort: number;
}

export interface SessionItem {
  protocol: string;
  state: string;
  original: FlowItem;
  /** Its source is a Service's backend, and its destination is the translated source. */
  reply: FlowItem;
  expiresInSeconds: number;
}

export const sessions: Subject<SessionItem> = {
  name: 'sessions',
  description: 'the flows that are translated, balanced or filtered',

  collect({ stack }, only) {
    const itemOf = (flow: FlowDescription): FlowItem => ({
      routingInstance: stack.instances.byIndex(flow.instance)?.name ?? String(flow.instance),
      source: flow.source.toString(),
      sourcePort: flow.sourcePort,
      destination: flow.destination.toString(),
      destinationPort: flow.destinationPort,
    });
    const items: SessionItem[] = [];
    for (const { protocol, phase, original, reply, expiresInMs } of stack.sessions?.all() ?? []) {
      if (only && original.instance !== only.index && reply.instance !== only.index) continue;
      items.push({
        protocol: protocolName(protocol),
        state: phase,
        original: itemOf(original),
        reply: itemOf(reply),
        expiresInSeconds: Math.round(expiresInMs / 1000),
      });
    }
    return items;
  },

  table: (items) => [
    ['INSTANCE', 'PROTOCOL', 'FROM', 'TO', 'LEAVES FROM', 'LEAVES TO', 'STATE', 'EXPIRES'],
    ...items.map(({ protocol, state, original, reply, expiresInSeconds }) => [
      original.routingInstance,
      protocol,
      endpoint(original.source, original.sourcePort),
      endpoint(original.destination, original.destinationPort),
      endpoint(reply.destination, reply.destinationPort),
      endpoint(reply.source, reply.sourcePort),
      state,
      `${expiresInSeconds}s`,
    ]),
  ],
};
