import { expect, test } from 'vitest';
import { limitOffloads } from '../../stack/linux/link-offloads.js';
import { scratchNamespace } from './testing/scratch.js';

test('only the offloads that a virtio header cannot describe go off', () => {
  const { namespace, links, run } = scratchNamespace();
  links.addVeth({ name: 'limited' }, { name: 'usual' });
  limitOffloads(namespace, 'limited');

  const enabled = (link: string) => run(`ethtool --show-offload ${link}`).match(/\S+(?=: on)/g);
  const gone = ['tx-udp_tnl-segmentation', 'tx-gre-csum-segmentation', 'tx-checksum-sctp'];
  const kept = ['tx-tcp-segmentation', 'tx-tcp6-segmentation', 'tx-checksum-ip-generic'];
  expect(enabled('usual')).toEqual(expect.arrayContaining([...gone, ...kept]));
  expect(enabled('limited')).toEqual(expect.arrayContaining(kept));
  expect(enabled('limited')!.join()).not.toMatch(/tnl|gre|ipxip|sctp/);
  expect(() => limitOffloads(namespace, 'absent')).toThrow('ENODEV');
});
