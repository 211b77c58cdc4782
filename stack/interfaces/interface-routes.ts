import type { RouteTable } from '../routes/route-table.js';
import type { RouteConfig } from '../routes/route.js';

/** The routes that one iff's addresses add. Two addresses on one subnet share that subnet's. */
export class InterfaceRoutes {
  private readonly users: Map<string, number> = new Map();

  constructor(private readonly table: RouteTable) {}

  /** Adds all or none. */
  add(routes: readonly RouteConfig[]): void {
    routes.forEach((route, added) => {
      const users = this.users.get(nameOf(route)) ?? 0;
      try {
        if (users === 0) this.table.set(route);
      } catch (error) {
        this.delete(routes.slice(0, added));
        throw error;
      }
      this.users.set(nameOf(route), users + 1);
    });
  }

  delete(routes: readonly RouteConfig[]): void {
    for (const route of routes) {
      const users = this.users.get(nameOf(route)) ?? 0;
      if (users > 1) this.users.set(nameOf(route), users - 1);
      else if (this.users.delete(nameOf(route))) this.table.delete(route);
    }
  }
}

function nameOf({ type, prefix }: RouteConfig): string {
  return `${type} ${prefix.words.join()}/${prefix.length}`;
}
