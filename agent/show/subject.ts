import type { RoutingInstance } from '../../stack/routes/instances.js';
import type { Row } from '../cli/terminal.js';
import type { NodeRouter } from '../router/node-router.js';

/** One thing that `podrouter show` prints. The CLI loads it too, so import only the stack's types. */
export interface Subject<Item = unknown> {
  readonly name: string;
  readonly description: string;
  /** Runs in the agent. The items are the output of `-o json`, so their fields are public. */
  collect(router: NodeRouter, only: RoutingInstance | undefined): Item[];
  /** Runs in the CLI. The first row is the heading. */
  table(items: Item[]): Row[];
}
