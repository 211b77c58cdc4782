import type { Kind, Resource } from '../resources/kind.js';
import type { Claimant, ClaimantKey } from '../resources/kinds/address-claim.js';
import type { PodInterface } from '../resources/kinds/pod-interface.js';
import type { RoutingInstance } from '../resources/kinds/routing-instance.js';
import type { ResourceSource } from '../sources/source.js';

/** The outside world as one agent sees it, whether that is an API server or a folder. */
export interface Cluster {
  /** Stopping it stops the rest too. */
  readonly source: ResourceSource;
  readonly claims: Claims;
  readonly reporter: Reporter;
}

/** A request that cannot be met as things stand: the address is taken, or none is left. */
export class ClaimRefusedError extends Error {
  override readonly name = 'ClaimRefusedError';
}

/**
 * Numbers that must be unique across nodes. Every node's claims appear in the store, as VniClaim
 * and AddressClaim. Each call is safe to repeat, and rejects with UnavailableError in an outage.
 */
export interface Claims {
  /** Makes sure that the instance has a VNI. It is released when the instance is deleted. */
  claimVni(instance: RoutingInstance): Promise<void>;
  /**
   * Claims a tenant address for each family that the instance has subnets in: all, or none.
   * A requested address is taken over from an earlier pod of the same namespace and name. Its
   * old node then sees the AddressClaim change, and must stop using the address.
   * @throws ClaimRefusedError
   */
  claimAddresses(
    instance: RoutingInstance,
    attachment: Claimant,
    requested: readonly string[],
  ): Promise<string[]>;
  /** Claims a running pod's address again if its claim was lost. False if another now holds it. */
  restoreAddress(
    instance: RoutingInstance,
    attachment: Claimant,
    address: string,
  ): Promise<boolean>;
  /** Releases what this attachment on this node still holds, and nothing that has moved on. */
  releaseAddresses(attachment: ClaimantKey): Promise<void>;
  /**
   * Releases this node's claims whose attachment is not live, and claims whose owner is gone.
   * An attachment whose ADD is under way must count as live.
   */
  sweep(isLive: (attachment: Claimant) => boolean): Promise<void>;
}

export interface Problem {
  /** One CamelCase word. */
  readonly reason: string;
  readonly message: string;
}

/** Why an object is not in force. It has neither problem when the object is. */
export interface Verdict {
  /** Follows from the resources alone, so every node finds it, in the same words. */
  readonly cluster?: Problem;
  /** Particular to this node. */
  readonly node?: Problem;
  /** Those that a RoutingInstance claims, sorted. Every node finds the same. */
  readonly namespaces?: readonly string[];
}

/**
 * Tells users what the agent made of their objects. Calls return at once and cost next to nothing
 * when nothing changed; writes happen in the background, and are retried.
 */
export interface Reporter {
  /** Call for each version of each object that users write, also when all is well. */
  report<T extends Resource>(kind: Kind<T>, object: T, verdict: Verdict): void;
  /** For a Node or Pod of this node, which have no status of ours. The caller logs it. */
  warn(kind: Kind, key: string, problem: Problem): void;
  publishInterface(namespace: string, spec: PodInterface['spec']): void;
  withdrawInterface(attachment: Claimant): void;
}
