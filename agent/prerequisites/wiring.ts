import type { NodeRouter } from '../router/node-router.js';
import { NodeMends } from './mends.js';
import { NodeFiles } from './node-files.js';
import { Prerequisites } from './prerequisites.js';

/** Flags of `podrouter agent`. */
export interface PrerequisiteOptions {
  readonly mendNode: boolean;
  readonly nodeRoot: string;
  readonly cniConfDir?: string;
}

/** Adds them to a router on a real node, and shows them what they need of it. */
export function addPrerequisites(router: NodeRouter, options: PrerequisiteOptions): Prerequisites {
  const files = new NodeFiles(options.nodeRoot);
  const mends = options.mendNode ? new NodeMends(files, router.config.stateDir) : undefined;
  const prerequisites = new Prerequisites({
    facts() {
      const { config, site, store, pods, reconciler } = router;
      if (!site) return undefined;
      return {
        nodeName: config.nodeName,
        ranges: config,
        site,
        store,
        podAddresses: [...pods.values()].flatMap(({ clusterAddresses }) => clusterAddresses),
        failures: reconciler
          .failures()
          .map(({ controller, message }) => `${controller}: ${message}`),
        files,
        cniConfDir: options.cniConfDir,
      };
    },
    // Forwarding must wait for the table that says what may be forwarded to pods.
    mends: ({ site }) =>
      mends && router.hasNodeTable ? mends.list(site.blocks.map(({ family }) => family)) : [],
    reporter: () => router.cluster?.reporter,
    log: router.log,
  });
  router.reconciler.add(() => prerequisites);
  return prerequisites;
}
