import type { Prefix } from '../addresses.js';
import type { InterfaceFamily } from '../interfaces/family.js';

/** For the protocols by which an iff learns its addresses from the link. */
export interface LearningOptions {
  /** Whether a subnet that is on offer may be used. By default, any may. */
  readonly accepts?: (subnet: Prefix, iff: InterfaceFamily) => boolean;
}
