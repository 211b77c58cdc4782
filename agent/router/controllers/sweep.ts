import { POD_DEVICE_NAME } from '../../attachments/attachment.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller } from '../reconciler.js';
import { TUNNEL_NAME } from './tunnels.js';

/** Reclaims what a missed DEL, a reboot or an earlier process left behind. Each key is one chore. */
export class SweepController implements Controller {
  readonly name = 'sweep of';
  readonly repeatMs = 60_000;
  private readonly chores: Record<string, () => void | Promise<void>>;

  constructor(private readonly router: NodeRouter) {
    const { lifecycle, instances } = router;
    this.chores = {
      attachments: () => lifecycle.sweep(),
      claims: () => router.cluster?.claims.sweep((claimant) => lifecycle.isLive(claimant)),
      links: () => this.deleteStrayLinks(),
      indexes: () => instances.sweep(),
    };
  }

  /** Until there is a site no pod is plugged in, and all would look unused. */
  keys(): string[] {
    return this.router.site ? Object.keys(this.chores) : [];
  }

  reconcile(chore: string): void | Promise<void> {
    return this.chores[chore]();
  }

  private deleteStrayLinks(): void {
    const { kernel, stack, attachments } = this.router;
    for (const name of kernel.linkNames()) {
      const isStray = POD_DEVICE_NAME.test(name)
        ? !attachments.device(name) && attachments.damage === undefined
        : TUNNEL_NAME.test(name) && !stack.interfaces.device(name);
      if (isStray) kernel.deleteLink(name);
    }
  }
}
