import { isDeepStrictEqual } from 'node:util';
import { IP_FAMILIES, type IpFamily } from '../../../stack/addresses.js';
import { Node } from '../../resources/kinds/node.js';
import { HOST_INSTANCE } from '../active-instances.js';
import { blocksOf, firstBlocks, tunnelAddressOf } from '../address-plan.js';
import type { NodeRouter, Site } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';

const ETHERNET_MTU = 1500;
/** The outer IP, UDP and VXLAN headers, and the inner Ethernet header (RFC 7348 5). */
const TUNNEL_OVERHEAD: Record<IpFamily, number> = { ipv4: 50, ipv6: 70 };
/** For pods that start before the underlay is known. */
const SAFE_MTU = ETHERNET_MTU - TUNNEL_OVERHEAD.ipv6;
/** RFC 8200 5 */
const IPV6_MINIMUM_MTU = 1280;

/** Works out `router.site` from this node's own Node object. */
export class SiteController implements Controller {
  readonly name = 'node';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const { nodeName } = router.config;
    router.resources.onChange(Node, (name) => name === nodeName && mark(name));
    router.resources.onRefusalsChange(Node, () => mark(nodeName));
    router.events.on('nodeLinksChanged', () => mark(nodeName));
  }

  keys(): string[] {
    return [this.router.config.nodeName];
  }

  /** On any failure the last site stays in force: a Node can be deleted while its pods run on. */
  reconcile(name: string): void {
    const { router } = this;
    try {
      router.instances.demand(this.name, [HOST_INSTANCE]);
      const node = router.store.get(Node, name);
      if (node) this.followNode(node);
      else if (!router.site) this.standAlone(name);
      router.siteProblem = undefined;
    } catch (error) {
      const { message } = error as Error;
      router.siteProblem = message;
      router.cluster?.reporter.warn(Node, name, { reason: 'NodeNetworkFault', message });
      throw error;
    }
  }

  private standAlone(name: string): void {
    const { config, store } = this.router;
    // The first block may well be another node's.
    const refusal = store.refusals(Node).find(({ key = name }) => key === name);
    if (refusal) throw new Error(refusal.message);
    if (!config.nodeIsOptional) throw new Error(`there is no Node named ${name}`);
    this.adopt({ blocks: firstBlocks(config), mtu: ETHERNET_MTU });
  }

  private followNode(node: Node): void {
    const { config, kernel } = this.router;
    const blocks = blocksOf(node, config);
    if (blocks.length === 0) throw new Error(`Node ${node.metadata.name} has no podCIDR yet`);
    // Without it, a call to another tenant's Service would leave as egress, for kube-proxy to find.
    if (config.discovery?.needsServiceRange && config.serviceRanges.length === 0) {
      throw new Error(
        "the cluster does not tell its Service range: set the chart's serviceCIDRs, or --service-cidr",
      );
    }

    // Nodes must agree on the family, and the order of their own addresses may differ.
    const underlay = [config.clusterRanges[0].family, ...IP_FAMILIES]
      .map((family) => tunnelAddressOf(node, family))
      .find((address) => address !== undefined);
    const linkMtu = underlay && kernel.mtuAt(underlay);
    if (underlay && linkMtu === undefined) {
      // The address may be back in a moment, as when a lease is renewed, so tunnels stay.
      this.adopt({ mtu: SAFE_MTU, ...this.router.site, blocks });
      throw new Error(`no interface has ${underlay.toString()}, so other nodes are out of reach`);
    }
    const mtu = underlay ? linkMtu! - TUNNEL_OVERHEAD[underlay.family] : SAFE_MTU;
    if (mtu < IPV6_MINIMUM_MTU && blocks.some(({ family }) => family === 'ipv6')) {
      throw new Error(`the underlay leaves an MTU of ${mtu}, and IPv6 needs ${IPV6_MINIMUM_MTU}`);
    }
    this.adopt({ blocks, mtu, underlay });
  }

  private adopt(site: Site): void {
    const { router } = this;
    if (isDeepStrictEqual(site, router.site)) return;
    router.site = site;
    const blocks = site.blocks.map(({ prefix }) => prefix).join(', ');
    const tunnels = site.underlay ? `tunnels end at ${site.underlay.toString()}` : 'no tunnels';
    router.log.info(`pods are in ${blocks} with MTU ${site.mtu}; ${tunnels}`);
    router.reconciler.reconcileAll();
  }
}
