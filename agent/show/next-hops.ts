import type { NextHop } from '../../stack/next-hops/next-hop.js';
import type { RoutingInstance } from '../../stack/routes/instances.js';
import type { Subject } from './subject.js';

export interface NextHopItem {
  id: number;
  type: string;
  detail?: string;
  interface?: string;
  /** How many routes and other next hops share it, in all instances. */
  references: number;
  members: number[];
}

export const nextHops: Subject<NextHopItem> = {
  name: 'next-hops',
  description: 'the next hops that routes share',

  collect: ({ stack }, only) =>
    [...(only ? usedBy(only) : stack.nextHops.all())]
      .sort((a, b) => a.id - b.id)
      .map(({ id, type, plan, references, members }) => ({
        id,
        type: type.name,
        detail: plan.detail,
        interface: stack.interfaces.byIndex(plan.interfaceIndex ?? 0)?.name,
        references,
        members: members.map((member) => member.id),
      })),

  table: (items) => [
    ['ID', 'TYPE', 'REFERENCES', 'MEMBERS', 'DETAIL'],
    ...items.map((hop) => [hop.id, hop.type, hop.references, hop.members.join(), hop.detail]),
  ],
};

function usedBy(instance: RoutingInstance): Set<NextHop> {
  const used = new Set<NextHop>();
  for (const table of instance.allTables()) {
    for (const { nextHop } of table.routes()) used.add(nextHop);
  }
  for (const { members } of used) for (const member of members) used.add(member);
  return used;
}
