import { CniError, ErrorCode } from '../../cni/protocol.js';
import type { RoutingInstance as StackInstance } from '../../stack/routes/instances.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import type { NodeRouter } from '../router/node-router.js';

/** The caller's mistake, which is not worth a line in the agent's log. */
export class RequestError extends CniError {
  constructor(message: string) {
    super(ErrorCode.invalidConfiguration, message);
  }
}

/** The instance that `--routing-instance` names. */
export function instanceNamed({ stack, store }: NodeRouter, name: string): StackInstance {
  const instance = stack.instances.byName(name);
  if (instance) return instance;
  throw new RequestError(
    store.get(RoutingInstance, name)
      ? `routing instance ${name} has no tables on this node, because nothing here uses it`
      : `there is no routing instance ${name}`,
  );
}
