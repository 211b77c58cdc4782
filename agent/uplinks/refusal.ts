import { ConfigurationError } from '../../stack/errors.js';
import type { Problem } from '../cluster/cluster.js';

/** Why something that a resource asks for cannot be had on this node. It goes in the status. */
export class Refusal extends Error {
  constructor(
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

/** Runs `change`, and returns the refusal that stopped it. The stack's own get `reason`. */
export function attempt(reason: string, change: () => void): Problem | undefined {
  try {
    change();
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return { reason: error.reason, message: error.message };
    if (error instanceof ConfigurationError) return { reason, message: error.message };
    throw error;
  }
}
