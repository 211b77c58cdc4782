import { Alarm } from '../../stack/clock.js';
import type { RoutingInstance } from '../../stack/routes/instances.js';
import { instanceNamed } from '../control/request.js';
import type { NodeRouter } from '../router/node-router.js';

/** So that the next ping does not have to make the tunnel again. */
const LINGER_MS = 30_000;

interface Stay {
  visitors: number;
  readonly departure: Alarm;
}

const stays = new WeakMap<NodeRouter, Map<string, Stay>>();

/** Runs `work` in an instance. One that no pod here uses gets its tables and tunnel meanwhile. */
export async function visit<T>(
  router: NodeRouter,
  name: string,
  work: (instance: RoutingInstance) => Promise<T>,
): Promise<T> {
  // The agent's own instances exist or not, whoever asks.
  if (name.startsWith('_')) return work(instanceNamed(router, name));
  const byName = stays.get(router) ?? new Map<string, Stay>();
  const stay = byName.get(name) ?? { visitors: 0, departure: new Alarm(router.stack.clock) };
  stays.set(router, byName.set(name, stay));
  const holder = `visitors of ${name}`;
  stay.visitors++;
  stay.departure.cancel();
  try {
    router.instances.demand(holder, [name]);
    router.reconciler.settle();
    return await work(instanceNamed(router, name));
  } finally {
    if (--stay.visitors === 0) {
      stay.departure.set(LINGER_MS, () => {
        byName.delete(name);
        router.instances.demand(holder, []);
      });
    }
  }
}
