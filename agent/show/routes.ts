import type { Subject } from './subject.js';

export interface RouteItem {
  routingInstance: string;
  family: string;
  prefix: string;
  type: string;
  /** Whether packets take it. Of several routes for one prefix, only the best forwards. */
  forwarding: boolean;
  ignore: boolean;
  interface?: string;
  nextHop: { id: number; type: string; detail?: string };
}

export const routes: Subject<RouteItem> = {
  name: 'routes',
  description: 'every route; a star marks those that forward',

  collect: ({ stack }, only) =>
    (only ? [only] : [...stack.instances.all()]).flatMap((instance) =>
      [...instance.allTables()].flatMap((table) =>
        Array.from(table.routes(), ({ nextHop, ...route }) => ({
          routingInstance: instance.name,
          family: table.family.name,
          prefix: table.family.formatKey(route.prefix),
          type: route.type,
          forwarding: route.forwarding,
          ignore: route.ignore,
          interface: stack.interfaces.byIndex(
            route.interfaceIndex || (nextHop.plan.interfaceIndex ?? 0),
          )?.name,
          nextHop: { id: nextHop.id, type: nextHop.type.name, detail: nextHop.plan.detail },
        })),
      ),
    ),

  table: (items) => [
    ['INSTANCE', '', 'PREFIX', 'TYPE', 'INTERFACE', 'NEXT HOP'],
    ...items.map(({ nextHop, ...route }) => [
      route.routingInstance,
      route.forwarding ? '*' : '',
      route.prefix,
      route.ignore ? `${route.type} (ignore)` : route.type,
      route.interface,
      `${nextHop.type} ${nextHop.detail ?? ''}`,
    ]),
  ],
};
