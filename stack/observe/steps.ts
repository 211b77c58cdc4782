// What a trace records. These are also the output of `podrouter trace -o json`.

import type { FilterPoint } from '../filters/guards.js';

export interface FlowEnds {
  source: string;
  sourcePort: number;
  destination: string;
  destinationPort: number;
}

export interface RouteSummary {
  prefix: string;
  type: string;
  nextHop: string;
}

export interface BeatenRoute extends RouteSummary {
  because: 'shorter prefix' | 'less preferred' | 'ignored';
}

export type Step =
  | { step: 'interface'; interface: string; routingInstance?: string }
  /** A reply must leave by the interface that the packet came in by. */
  | { step: 'source-check'; passed: boolean }
  /** The flow has a session already, which settles its translation. */
  | { step: 'session'; direction: 'original' | 'reply' }
  | ({ step: 'route'; routingInstance: string; beat: BeatenRoute[] } & RouteSummary)
  | { step: 'next-hop'; type: string; detail?: string }
  | ({ step: 'translation' } & FlowEnds)
  | {
      step: 'filter';
      interface: string;
      point: FilterPoint;
      verdict: 'allow' | 'deny';
      /** Whether a rule matched. If none did, `name` is the filter's, and not a rule's. */
      matched: boolean;
      name?: string;
    }
  | { step: 'rate-limit'; bitsPerSecond: number };

export type Fate =
  | { fate: 'dropped'; reason: string }
  /** `station` is where an Ethernet frame was addressed. */
  | ({ fate: 'sent'; interface: string; station?: string } & FlowEnds)
  /** It waits in the slow path for a neighbour's address or, with no interface, a group's tree. */
  | { fate: 'held'; interface?: string }
  /** `socket` is the state of whatever takes it. */
  | { fate: 'local'; socket: string };

export interface Trace {
  steps: Step[];
  /** More than one if the packet was copied. */
  fates: Fate[];
}
